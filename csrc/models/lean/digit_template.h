/* Template: Frozen: "A digit", for a block's open pixels. Needs symbols_template.h,
 * histograms_template.h and mixer_template.h. */

enum {
    FAINTEST = 16 << SCORE_BITS,  /* a score so far below the best has no share */
    SURE_WIDTH = PART_TOTAL - 512 /* a digit that had at least this teaches nothing */
};

/* The page's share: about 2^(16 - lack), straight between powers of two. The float is built from
 * its bits and only cut off, so no compiler flag changes it. */
INLINE int32_t share_of_lack(int32_t lack) {
    const int32_t bits = ((127 + PART_BITS) << 23) - ((lack + 1) << (23 - SCORE_BITS));
    float power;
    memcpy(&power, &bits, sizeof power);
    return (int32_t)power;
}

/* Leaves each value's share in its width, and gives each open lane the page's scale. */
INLINE TARGET void find_shares(digit_work *restrict work, const int16_t *restrict best,
                               const lane_list *open, uint16_t *restrict scales) {
    lanes sums = {0};
    EACH_VALUE {
        EACH_LANE {
            const uint16_t lack = (uint16_t)(best[l] - work->scores[v][l]);
            const int32_t share = share_of_lack(lack < FAINTEST ? lack : FAINTEST);
            work->widths[v][l] = (uint16_t)share;
            sums[l] += share;
        }
    }
    const uint32_t room = (uint32_t)(PART_TOTAL - DIGIT_VALUES) << 16;
    memset(scales, 0, sizeof(unsigned_shorts));
    for (int n = 0; n < open->count; n++) {
        const int l = open->lane[n];
        scales[l] = (uint16_t)lesser((int32_t)(room / (uint32_t)sums[l]), UINT16_MAX);
    }
}

/* "Widths": shares PART_TOTAL out by the scores. What rounding leaves goes to the first of the
 * best.
 */
KERNEL void find_widths(digit_work *restrict work, const lane_list *open) {
    shorts best;
    unsigned_shorts scales;
    find_best(work, best);
    find_shares(work, best, open, scales);
    unsigned_shorts left = {0}; /* PART_TOTAL, in 16 bits */
    EACH_VALUE {
        EACH_LANE {
            const uint16_t scaled = (uint16_t)((uint32_t)work->widths[v][l] * scales[l] >> 16);
            work->widths[v][l] = (uint16_t)(scaled + 1);
            left[l] = (uint16_t)(left[l] - work->widths[v][l]);
        }
    }
    EACH_VALUE {
        EACH_LANE {
            const uint16_t extra = left[l] & (uint16_t)mask_if(work->scores[v][l] == best[l]);
            work->widths[v][l] = (uint16_t)(work->widths[v][l] + extra);
            left[l] = (uint16_t)(left[l] - extra);
        }
    }
}

/* The value whose interval holds each z. */
INLINE TARGET void find_digits(digit_work *restrict work, const uint16_t *restrict z) {
    EACH_LANE {
        uint16_t low = 0;
        int16_t digit = 0;
        UNROLLED for (int v = 1; v < DIGIT_VALUES; v++) {
            low = (uint16_t)(low + work->widths[v - 1][l]);
            digit = (int16_t)(digit + (low <= z[l]));
        }
        work->digit[l] = digit;
    }
}

/* Each digit's interval, and the page's errors. */
INLINE TARGET void find_intervals(digit_work *restrict work, uint16_t *restrict lows,
                                  uint16_t *restrict widths) {
    memset(lows, 0, sizeof(unsigned_shorts));
    memset(widths, 0, sizeof(unsigned_shorts));
    EACH_VALUE {
        EACH_LANE {
            const uint16_t width = work->widths[v][l];
            const uint16_t is_it = (uint16_t)mask_if(work->digit[l] == (int16_t)v);
            lows[l] = (uint16_t)(lows[l] + (width & mask_if(work->digit[l] > (int16_t)v)));
            widths[l] |= width & is_it;
            work->errors[v][l] = (int16_t)((is_it & INT16_MAX) - (width >> 1));
        }
    }
}

/* Reads the histograms and the candidates' votes, and finds which pairs weigh them. A vote outside
 * the values is no vote. */
KERNEL void read_inputs(lean *restrict self, int shift) {
    digit_work *work = &self->work;
    const channel_work *channel = &self->channel;
    for (int i = 0; i < LEAN_CANDIDATES; i++) {
        const int first_place = HISTOGRAMS * HISTOGRAM_CLASSES + i * CANDIDATE_CLASSES;
        EACH_LANE {
            const int16_t offset = (int16_t)(channel->candidates[i][l] - channel->level[l]);
            work->votes[i][l] = (int16_t)(offset >> shift);
            work->pair_places[HISTOGRAMS + i][l] =
                (int16_t)(first_place + channel->candidate_classes[i][l]);
        }
    }
    ROLLED for (int i = 0; i < HISTOGRAMS; i++) {
        read_histograms(self, i);
        classify_histograms(work, i);
    }
}

/* Codes the digits as one part, by their widths. Lists the lanes that were not sure of theirs. */
KERNEL void code_digits(lean *restrict self, int c, int shift, const lane_list *open,
                        lane_list *restrict taught) {
    digit_work *work = &self->work;
    unsigned_shorts z;
    unsigned_shorts lows;
    unsigned_shorts widths;
    begin_part(self, open, z);
    if (self->is_encoding) {
        EACH_LANE
            work->digit[l] = (int16_t)((level_in(self->here.colour[l], c) >> shift) % DIGIT_VALUES);
    } else {
        find_digits(work, z);
    }
    find_intervals(work, lows, widths);
    end_part(self, open, z, lows, widths);
    int count = 0;
    for (int n = 0; n < open->count; n++) {
        taught->lane[count] = open->lane[n];
        count += widths[open->lane[n]] < SURE_WIDTH;
    }
    taught->count = count;
}

/* One digit of channel c, which it adds to the channel's levels. */
KERNEL void code_digit(lean *self, int c, int digit, const short_component *parts,
                       const lane_list *open) {
    digit_work *work = &self->work;
    channel_work *channel = &self->channel;
    const int shift = digit == HIGH_DIGIT ? DIGIT_BITS : 0;
    int32_t *row = self->mixer[DIGITS * c + digit];
    locate_histograms(self, digit, open);
    score_by_network(parts, channel->level, digit, (int16_t)self->image.top, work->scores);
    read_inputs(self, shift);
    correct_scores(work, row, open);
    find_widths(work, open);
    lane_list taught;
    code_digits(self, c, shift, open, &taught);
    EACH_LANE
        channel->level[l] = (int16_t)(channel->level[l] + (work->digit[l] << shift));
    if (!taught.count) return;
    teach_weights(self, row, &taught);
    teach_histograms(self, &taught);
}
