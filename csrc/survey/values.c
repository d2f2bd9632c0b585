/* Encoder's choice: which values and colours an image uses, from which its layout is chosen. */
#include "base/fixmath.h"
#include "survey/hashing.h"
#include "survey/survey.h"

enum { COLOUR_CHANNELS = 3, MOST_COLOURS = 256, COLOUR_SLOT_BITS = 10 };

/* The nth sample of one or two bytes. */
INLINE unsigned sample_at(const void *samples, int bytes, size_t n) {
    return bytes == 1 ? ((const uint8_t *)samples)[n] : ((const uint16_t *)samples)[n];
}

/* survey_levels, for a constant size of sample. */
INLINE int count_values(const void *samples, int bytes, int channels, size_t count,
                        uint64_t *histograms) {
    const int colours = channels >= COLOUR_CHANNELS ? COLOUR_CHANNELS : 1;
    uint64_t *of_alpha = histograms + ((size_t)1 << 8 * bytes);
    unsigned differences = 0;
    for (size_t at = 0; at < count * (size_t)channels; at += (size_t)channels) {
        const unsigned first = sample_at(samples, bytes, at);
        histograms[first]++;
        if (colours == COLOUR_CHANNELS) {
            const unsigned second = sample_at(samples, bytes, at + 1);
            const unsigned third = sample_at(samples, bytes, at + 2);
            histograms[second]++;
            histograms[third]++;
            differences |= (first ^ second) | (first ^ third);
        }
        if (channels > colours) of_alpha[sample_at(samples, bytes, at + (size_t)colours)]++;
    }
    return differences == 0;
}

int survey_levels(const void *samples, int bytes, int channels, size_t count,
                  uint64_t *histograms) {
    ASSERT(channels >= 1 && channels <= COLOUR_CHANNELS + 1);
    if (bytes == 1) return count_values(samples, 1, channels, count, histograms);
    return count_values(samples, 2, channels, count, histograms);
}

/* Euclid's greatest common divisor. That of a and 0 is a. */
static int32_t common_divisor(int32_t a, int32_t b) {
    return b ? common_divisor(b, a % b) : a;
}

level_survey survey_spacing(const uint64_t *histogram, int size) {
    level_survey found = {0};
    for (int32_t value = 0; value < size; value++) {
        if (histogram[value] == 0) continue;
        if (found.count == 0) {
            found.first = value;
        } else {
            const int32_t gap = value - found.last;
            if (found.step != 1) found.step = common_divisor(gap, found.step);
            found.least_gap = found.count == 1 ? gap : lesser(gap, found.least_gap);
        }
        found.count++;
        found.last = value;
        found.samples += histogram[value];
    }
    return found;
}

/* A table pays where gaps lie among the common levels, and not merely in the tails. So each pair of
 * neighbours among those in use weighs as much as the rarer. Those with a gap between them must
 * have over an eighth of the weight, and one more for each entry that the table would need. */
int survey_wants_table(const uint64_t *histogram, const uint16_t *values, int count) {
    enum { SHARE = 8 };
    uint64_t all = 0;
    uint64_t apart = 0;
    uint64_t entries = 0;
    uint64_t last_uses = 0;
    int last_level = 0;
    for (int level = 0; level < count; level++) {
        const uint64_t uses = histogram[values[level]];
        if (uses == 0) continue;
        const uint64_t weight = uses < last_uses ? uses : last_uses;
        all += weight;
        if (level > last_level + 1) apart += weight;
        entries++;
        last_uses = uses;
        last_level = level;
    }
    return SHARE * apart > all + SHARE * entries;
}

/* The slot that has a colour's place in the list plus one, or the empty one where that belongs.
 * About a quarter of the slots are ever taken. */
INLINE uint16_t *slot_of(uint16_t *slots, const uint32_t *colours, uint32_t colour) {
    uint32_t at = colour * GOLDEN_32 >> (32 - COLOUR_SLOT_BITS);
    while (slots[at] && colours[slots[at] - 1] != colour)
        at = (at + 1) % (1 << COLOUR_SLOT_BITS);
    return slots + at;
}

int survey_colours(const uint8_t *samples, int channels, size_t count, uint32_t colours[257],
                   int known) {
    uint16_t slots[1 << COLOUR_SLOT_BITS] = {0};
    for (int place = 0; place < known; place++)
        *slot_of(slots, colours, colours[place]) = (uint16_t)(place + 1);
    for (size_t i = 0; i < count && known <= MOST_COLOURS; i++) {
        const uint8_t *pixel = samples + i * (size_t)channels;
        uint32_t colour = 0;
        for (int c = 0; c < channels; c++)
            colour |= (uint32_t)pixel[c] << 8 * c;
        uint16_t *slot = slot_of(slots, colours, colour);
        if (*slot) continue;
        colours[known] = colour;
        known++;
        *slot = (uint16_t)known;
    }
    return known;
}
