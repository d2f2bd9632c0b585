/* libiflow reads the pictures in .ifl files. docs/library.md is its manual.
 *
 *     iflow_reader *reader = iflow_new();
 *     if (iflow_open(reader, bytes, size)) fail(iflow_message(reader));
 *     int64_t width = iflow_get_picture(reader, 0, IFLOW_RGBA8, IFLOW_WIDTH);
 *     int64_t height = iflow_get_picture(reader, 0, IFLOW_RGBA8, IFLOW_HEIGHT);
 *     size_t size = width * height <= MOST_PIXELS ? 4 * width * height : 0;
 *     void *pixels = malloc(size);
 *     if (iflow_decode(reader, 0, IFLOW_RGBA8, NULL, pixels, 4 * width, size))
 *         fail(iflow_message(reader));
 *     iflow_free(reader);
 *
 * The library has no global state, starts no threads, opens no files and never aborts. One thread
 * at a time may use a reader; any number of readers may share the same bytes.
 *
 * Later releases add functions and enumerators, and change none. So expect values that are not
 * listed here, above all of iflow_result, iflow_source and iflow_sample_type. */
#ifndef IFLOW_H
#define IFLOW_H

#include <stddef.h>
#include <stdint.h>

#if defined(IFLOW_BUILDING_DLL)
#define IFLOW_API __declspec(dllexport)
#elif defined(__GNUC__) && !defined(_WIN32)
#define IFLOW_API __attribute__((visibility("default")))
#else
#define IFLOW_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* After a failure, iflow_message has the cause, and the reader can still be used. */
typedef enum {
    IFLOW_SUCCESS = 0,
    IFLOW_END = 1,               /* there is no further record with an image */
    IFLOW_ERROR_ARGUMENT = 2,    /* the caller's fault */
    IFLOW_ERROR_NOT_IFL = 3,     /* the bytes are some other kind of file */
    IFLOW_ERROR_DAMAGED = 4,     /* or truncated */
    IFLOW_ERROR_UNSUPPORTED = 5, /* a newer format, a model that is not built in, a refused page */
    IFLOW_ERROR_STORED = 6,      /* the record has no samples, only IFLOW_STORED_FILE */
    IFLOW_ERROR_LIMIT = 7,       /* see iflow_set_limit */
    IFLOW_ERROR_MEMORY = 8       /* an allocation failed */
} iflow_result;

typedef struct iflow_reader iflow_reader;

/* The release, such as "1.2.0". */
IFLOW_API const char *iflow_version(void);

/* Returns NULL if memory ran out. The other functions take that NULL, and fail. */
IFLOW_API iflow_reader *iflow_new(void);
IFLOW_API void iflow_free(iflow_reader *reader);

/* Why the last call failed, as UTF-8 to print after the file's name: "is truncated". */
IFLOW_API const char *iflow_message(const iflow_reader *reader);

/* Settings. They last from file to file. */

typedef enum {
    IFLOW_MAX_PIXELS = 0, /* of a record that is decoded, over all its frames; at first 2^30 */
    IFLOW_MAX_MEMORY = 1  /* bytes that the reader holds at once; at first unlimited */
} iflow_limit;

IFLOW_API iflow_result iflow_set_limit(iflow_reader *reader, iflow_limit limit, uint64_t most);

/* A runner calls job(jobs, i) once for each i below `count`, in any order and on any threads, and
 * returns when all have returned. Without one, the thread that decodes runs them. */
typedef void iflow_job(void *jobs, size_t index);
typedef void iflow_runner(void *context, iflow_job *job, void *jobs, size_t count);

IFLOW_API void iflow_set_runner(iflow_reader *reader, iflow_runner *runner, void *context);

/* Records. A file is one record, or several in a row if it was made from a stream or an archive.
 * Those that hold only the bytes between images are passed over. All the parts of one original
 * count as one record, whose frames are the samples of its pages. */

/* Opens the first record: checks its structure and its file checksum, and decodes no pixel. Of
 * several parts it checks only the heads, and the rest of each when that is decoded. The bytes are
 * not copied, and must stay as they are until the reader is freed or opens others. */
IFLOW_API iflow_result iflow_open(iflow_reader *reader, const void *bytes, size_t size);

/* Opens the record that follows. Unless this or iflow_open succeeds, none is open afterwards. */
IFLOW_API iflow_result iflow_next_record(iflow_reader *reader);

/* What was compressed. */
typedef enum {
    IFLOW_SOURCE_STORED = 1, /* a file that is kept as it was, and not as samples */
    IFLOW_SOURCE_ARRAY = 2,
    IFLOW_SOURCE_PNG = 3,
    IFLOW_SOURCE_PNM = 4,
    IFLOW_SOURCE_BMP = 5,
    IFLOW_SOURCE_TIFF = 6,
    IFLOW_SOURCE_JPEG = 7,
    IFLOW_SOURCE_GIF = 8,
    IFLOW_SOURCE_NPY = 9,
    IFLOW_SOURCE_FITS = 10,
    IFLOW_SOURCE_NIFTI = 11,
    IFLOW_SOURCE_DICOM = 12
} iflow_source;

typedef enum {
    IFLOW_SOURCE = 0,        /* an iflow_source */
    IFLOW_RECORD_OFFSET = 1, /* in the bytes; opening them from there gives this record first */
    IFLOW_RECORD_BYTES = 2,
    IFLOW_FRAMES = 3,       /* the pictures that it stores */
    IFLOW_PAGES = 4,        /* the pictures that a viewer shows; 0 only for an empty array */
    IFLOW_IS_ANIMATION = 5, /* its pages are played */
    IFLOW_PLAYS = 6,        /* how often an animation runs; 0 is for ever */
    IFLOW_IS_VERIFIED = 7   /* every frame has been decoded whole, and their checksum is right */
} iflow_record_property;

/* The getters return -1 if no record is open, or if an argument is out of range or unknown. */
IFLOW_API int64_t iflow_get(const iflow_reader *reader, iflow_record_property property);

/* Pictures, numbered from 0: a record's frames in IFLOW_SAMPLES, and its pages in every other
 * format. The two lists may differ in length, order and sizes. Pixels are in reading order with
 * their channels interleaved, and samples are in the machine's byte order. */

typedef enum {
    /* A frame as stored. Indices stay indices, and an animation's frame is only what changes. */
    IFLOW_SAMPLES = 0,
    /* A page: in colour, upright, over an animation's pages before, and with straight alpha. */
    IFLOW_RGBA8 = 1,
    IFLOW_RGBA16 = 2,
    /* The same unscaled, from 0 to IFLOW_WHITE, in the channels that it needs: grey, grey and
     * alpha, RGB or RGBA. This is what a conversion to another kind of file holds. */
    IFLOW_SHOWN = 3
} iflow_format;

/* Samples that are signed, floating (IEEE 754) or over 16 bits have an IFLOW_WHITE of 0. Only
 * IFLOW_SAMPLES and IFLOW_SHOWN give them. */
typedef enum { IFLOW_UNSIGNED = 0, IFLOW_SIGNED = 1, IFLOW_FLOAT = 2 } iflow_sample_type;

typedef enum {
    IFLOW_WIDTH = 0,
    IFLOW_HEIGHT = 1,
    IFLOW_LEFT = 2, /* where a frame lies on the first; 0 for a page */
    IFLOW_TOP = 3,
    IFLOW_CHANNELS = 4,
    IFLOW_SAMPLE_TYPE = 5,  /* an iflow_sample_type */
    IFLOW_SAMPLE_BYTES = 6, /* in memory; samples of under 8 bits take a byte each */
    IFLOW_SAMPLE_BITS = 7,
    IFLOW_WHITE = 8,         /* in a page, white and opaque; in a frame, the highest of its bits */
    IFLOW_IS_INDEXED = 9,    /* see IFLOW_PALETTE */
    IFLOW_MICROSECONDS = 10, /* how long an animation shows a page, as its file says; perhaps 0 */
    IFLOW_SEGMENTS = 11,     /* 0 in a file of parts */
    /* In a file of parts, pages in a row of one size and kind are a series, and make an array. In
     * any other file these three are -1. */
    IFLOW_FIRST_OF_SERIES = 12,
    IFLOW_AXES = 13,         /* of that array; see iflow_get_axis */
    IFLOW_IS_TRANSPOSED = 14 /* its first axis, not its last, runs fastest through the frames */
} iflow_picture_property;

/* Also -1 for a page that cannot be shown. Then iflow_decode says why. */
IFLOW_API int64_t iflow_get_picture(const iflow_reader *reader, int64_t picture,
                                    iflow_format format, iflow_picture_property property);

/* The length of an axis of the array that a picture's series makes, or -1. */
IFLOW_API int64_t iflow_get_axis(const iflow_reader *reader, int64_t picture, int64_t axis);

typedef enum {
    IFLOW_STORED_FILE = 0, /* of a record of IFLOW_SOURCE_STORED, checked */
    IFLOW_NAME = 1,        /* the original's, if it was kept; any bytes, so trust none of them */
    IFLOW_ICC_PROFILE = 2, /* of a page that is not in parts; it is never applied to the pixels */
    IFLOW_PALETTE = 3 /* of a frame of indices that is not in parts: 256 RGBA colours of 8 bits */
} iflow_bytes_property;

/* `picture` counts only for what belongs to a page or a frame. `*size` is 0 if there are no such
 * bytes. They last until this is called again or the record is left. */
IFLOW_API iflow_result iflow_get_bytes(iflow_reader *reader, int64_t picture,
                                       iflow_bytes_property property, const uint8_t **bytes,
                                       size_t *size);

typedef struct {
    uint32_t left, top, width, height;
} iflow_rect;

/* Decodes `area` of a picture, or all of it if that is NULL, from only the segments that it
 * depends on. Rows start `stride` bytes apart in the `size` bytes at `pixels`, which need no
 * alignment.
 *
 * An animation's pictures build on whole earlier ones. The reader keeps those, so take them in
 * ascending order. The call that would make IFLOW_IS_VERIFIED true fails if the checksum is wrong.
 * After a failure the pixels hold nothing of use. */
IFLOW_API iflow_result iflow_decode(iflow_reader *reader, int64_t picture, iflow_format format,
                                    const iflow_rect *area, void *pixels, size_t stride,
                                    size_t size);

/* Segments, numbered from 0: the parts that were coded apart, of a frame or of the frame that a
 * page adds. Later ones cover earlier ones. A frame of one colour has none. */

typedef enum {
    IFLOW_SEGMENT_LEFT = 0, /* the least rectangle around the pixels that it gives; perhaps empty */
    IFLOW_SEGMENT_TOP = 1,
    IFLOW_SEGMENT_WIDTH = 2,
    IFLOW_SEGMENT_HEIGHT = 3,
    IFLOW_SEGMENT_HAS_COLOUR = 4, /* which channels it codes */
    IFLOW_SEGMENT_HAS_ALPHA = 5,
    IFLOW_SEGMENT_BYTES = 6
} iflow_segment_property;

IFLOW_API int64_t iflow_get_segment(const iflow_reader *reader, int64_t picture,
                                    iflow_format format, int64_t segment,
                                    iflow_segment_property property);

/* The name of its model in UTF-8, or "copy"; it lasts until the record is left. Or else NULL. */
IFLOW_API const char *iflow_get_segment_model(const iflow_reader *reader, int64_t picture,
                                              iflow_format format, int64_t segment);

#ifdef __cplusplus
}
#endif

#endif
