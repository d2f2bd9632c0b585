/* Writes every page of some .ifl files to standard output, as PAM images one after another.
 *
 *     cc ifl2pam.c $(pkg-config --cflags --libs iflow) -o ifl2pam
 *     ./ifl2pam picture.ifl > picture.pam */
#include <errno.h>
#include <iflow.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#endif

/* The library would refuse more as well, but only after the memory for them had been asked for. */
enum { MOST_PIXELS = 1 << 30 };

/* Each of these returns what went wrong, or NULL. */

static const char *read_file(FILE *file, uint8_t **bytes, size_t *size) {
    for (size_t capacity = 1 << 16; !feof(file); capacity *= 2) {
        uint8_t *grown = capacity > *size ? realloc(*bytes, capacity) : NULL;
        if (!grown) return "is too large for memory";
        *bytes = grown;
        *size += fread(grown + *size, 1, capacity - *size, file);
        if (ferror(file)) return strerror(errno);
    }
    return NULL;
}

/* PAM has the high byte first. */
static void make_big_endian(uint8_t *samples, size_t size) {
    for (size_t at = 0; at < size; at += 2) {
        uint16_t sample;
        memcpy(&sample, samples + at, 2);
        samples[at] = (uint8_t)(sample >> 8);
        samples[at + 1] = (uint8_t)sample;
    }
}

static const char *write_page(iflow_reader *reader, int64_t page) {
    static const char *const TYPES[] = {"GRAYSCALE", "GRAYSCALE_ALPHA", "RGB", "RGB_ALPHA"};
    const int64_t width = iflow_get_picture(reader, page, IFLOW_SHOWN, IFLOW_WIDTH);
    const int64_t height = iflow_get_picture(reader, page, IFLOW_SHOWN, IFLOW_HEIGHT);
    const int64_t channels = iflow_get_picture(reader, page, IFLOW_SHOWN, IFLOW_CHANNELS);
    const int64_t white = iflow_get_picture(reader, page, IFLOW_SHOWN, IFLOW_WHITE);
    const int64_t sample_bytes = iflow_get_picture(reader, page, IFLOW_SHOWN, IFLOW_SAMPLE_BYTES);

    /* Given no memory, iflow_decode fails with the reason: a refused page, or too many pixels. */
    const size_t stride = (size_t)(width * channels * sample_bytes);
    const size_t size = width > 0 && width * height <= MOST_PIXELS ? stride * (size_t)height : 0;
    uint8_t *pixels = size ? malloc(size) : NULL;
    if (size && !pixels) return "is too large for memory";
    if (iflow_decode(reader, page, IFLOW_SHOWN, NULL, pixels, stride, size)) {
        free(pixels);
        return iflow_message(reader);
    }

    if (!white) {
        free(pixels);
        return "has signed, floating or wider samples, which a PAM cannot hold";
    }

    if (sample_bytes == 2) make_big_endian(pixels, size);
    printf("P7\nWIDTH %ld\nHEIGHT %ld\nDEPTH %ld\nMAXVAL %ld\nTUPLTYPE %s\nENDHDR\n", (long)width,
           (long)height, (long)channels, (long)white, TYPES[channels - 1]);
    fwrite(pixels, 1, size, stdout);
    free(pixels);
    return fflush(stdout) || ferror(stdout) ? "could not be written out" : NULL;
}

static const char *write_records(iflow_reader *reader, const uint8_t *bytes, size_t size) {
    if (iflow_open(reader, bytes, size)) return iflow_message(reader);
    for (;;) {
        for (int64_t page = 0; page < iflow_get(reader, IFLOW_PAGES); page++) {
            const char *fault = write_page(reader, page);
            if (fault) return fault;
        }
        const iflow_result result = iflow_next_record(reader);
        if (result) return result == IFLOW_END ? NULL : iflow_message(reader);
    }
}

static const char *convert(iflow_reader *reader, const char *path) {
    FILE *file = fopen(path, "rb");
    if (!file) return strerror(errno);
    uint8_t *bytes = NULL;
    size_t size = 0;
    const char *fault = read_file(file, &bytes, &size);
    fclose(file);
    if (!fault) fault = write_records(reader, bytes, size);
    free(bytes);
    return fault;
}

int main(int count, char **arguments) {
    if (count < 2) {
        fputs("usage: ifl2pam FILE... > OUTPUT.pam\n", stderr);
        return 2;
    }
#ifdef _WIN32
    _setmode(_fileno(stdout), _O_BINARY);
#endif
    iflow_reader *reader = iflow_new();
    int exit_code = 0;
    for (int i = 1; i < count; i++) {
        const char *fault = convert(reader, arguments[i]);
        if (!fault) continue;
        fprintf(stderr, "ifl2pam: %s: %s\n", arguments[i], fault);
        exit_code = 1;
    }
    iflow_free(reader);
    return exit_code;
}
