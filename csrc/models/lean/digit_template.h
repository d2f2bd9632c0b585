/* Template: Frozen: "A digit", for a block's open pixels. Needs symbols_template.h,
 * histograms_template.h and mixer_template.h. */

enum {
    FAINTEST = 16 << SCORE_BITS,  /* a score so far below the best has no share */
    SURE_WIDTH = PART_TOTAL - 512 /* a digit that had at least this teaches nothing */
};

/* How many bits of a level lie under a digit. */
INLINE int shift_of(int digit) {
    return digit == HIGH_DIGIT ? DIGIT_BITS : 0;
}

/* The page's share: about 2^(16 - lack), straight between powers of two. The float is built from
 * its bits and only cut off, so no compiler flag changes it. */
INLINE int32_t share_of_lack(int32_t lack) {
    const int32_t bits = ((127 + PART_BITS) << 23) - ((lack + 1) << (23 - SCORE_BITS));
    float power;
    memcpy(&power, &bits, sizeof power);
    return (int32_t)power;
}

/* The page's scale, for a sum of shares. Its dividend needs 32 bits, so half is divided first. */
INLINE int32_t scale_of(int32_t sum) {
    const int32_t half_room = (PART_TOTAL - DIGIT_VALUES) << 15;
    const int32_t half = small_quotient(half_room, sum);
    const int32_t rest = half_room - half * sum;
    return lesser(2 * half + (2 * rest >= sum), UINT16_MAX);
}

/* Leaves each value's share in its width, and gives each lane the page's scale. */
INLINE TARGET void find_shares(digit_work *restrict work, const int16_t *restrict best,
                               uint16_t *restrict scales) {
    words sums = {0};
    EACH_VALUE {
        EACH_MEMBER {
            const uint16_t lack = (uint16_t)(best[l] - work->scores[v][l]);
            const int32_t share = share_of_lack(lack < FAINTEST ? lack : FAINTEST);
            work->widths[v][l] = (uint16_t)share;
            sums[l] += share;
        }
    }
    EACH_MEMBER
        scales[l] = (uint16_t)scale_of(sums[l]);
}

/* "Widths": shares PART_TOTAL out by the scores. The first of the best gets what is left. */
OUT_OF_LINE TARGET void find_widths(digit_work *restrict work) {
    shorts best;
    unsigned_shorts scales;
    find_best(work, best);
    find_shares(work, best, scales);
    unsigned_shorts left = {0}; /* PART_TOTAL, in 16 bits */
    EACH_VALUE {
        EACH_MEMBER {
            const uint16_t scaled = (uint16_t)((uint32_t)work->widths[v][l] * scales[l] >> 16);
            work->widths[v][l] = (uint16_t)(scaled + 1);
            left[l] = (uint16_t)(left[l] - work->widths[v][l]);
        }
    }
    EACH_VALUE {
        EACH_MEMBER {
            const uint16_t extra = left[l] & (uint16_t)mask_if(work->scores[v][l] == best[l]);
            work->widths[v][l] = (uint16_t)(work->widths[v][l] + extra);
            left[l] = (uint16_t)(left[l] - extra);
        }
    }
}

/* The value whose interval holds each z. */
INLINE TARGET void find_digits(digit_work *restrict work, const uint16_t *restrict z) {
    EACH_MEMBER {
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
        EACH_MEMBER {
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
OUT_OF_LINE TARGET void read_inputs(const lean *self, lean_squad *restrict squad, int digit) {
    digit_work *work = &squad->work;
    const channel_work *channel = &squad->channel;
    const histogram_set *set = &channel->histograms[digit];
    fetched_histograms fetched[HISTOGRAMS];
    ROLLED for (int i = 0; i < HISTOGRAMS; i++) {
        fetch_histograms(self->histograms, set->places[i], &fetched[i]);
    }
    const int shift = shift_of(digit);
    for (int i = 0; i < LEAN_CANDIDATES; i++) {
        const int first_place = HISTOGRAMS * HISTOGRAM_CLASSES + i * CANDIDATE_CLASSES;
        EACH_MEMBER {
            const int16_t offset = (int16_t)(channel->candidates[i][l] - channel->level[l]);
            work->votes[i][l] = (int16_t)(offset >> shift);
            work->pair_places[HISTOGRAMS + i][l] =
                (uint16_t)(first_place + channel->candidate_classes[i][l]);
        }
    }
    ROLLED for (int i = 0; i < HISTOGRAMS; i++) {
        spread_heights(&fetched[i], set->checks[i], work->heights[i]);
        classify_histograms(work, i);
    }
}

/* Codes the digits as one part, by their widths, and adds them to the levels. */
OUT_OF_LINE TARGET void code_digits(lean *restrict self, int c, int digit,
                                    short_part *restrict part) {
    const int shift = shift_of(digit);
    int first = 0;
    begin_part(self, part, self->open_count);
    EACH_SQUAD(self) {
        digit_work *work = &squad->work;
        if (self->is_encoding) {
            EACH_MEMBER
                work->digit[l] =
                    (int16_t)((level_in(squad->pixels.colour[l], c) >> shift) % DIGIT_VALUES);
        } else {
            find_digits(work, part->z + first);
        }
        find_intervals(work, part->lows + first, part->widths + first);
        EACH_MEMBER
            squad->channel.level[l] =
                (int16_t)(squad->channel.level[l] + (work->digit[l] << shift));
        first += SQUAD_LANES;
    }
    end_part(self, part);
}

/* Lists the members that were not sure of their digits, which had these widths. */
INLINE void list_taught(const lean_squad *squad, const uint16_t *widths,
                        lane_list *restrict taught) {
    int count = 0;
    for (int l = 0; l < squad->count; l++) {
        taught->lane[count] = l;
        count += widths[l] < SURE_WIDTH;
    }
    taught->count = count;
}

/* One digit of channel c, whose histograms have been located. After the high digit, so have those
 * of the low one, which are fetched while the high one teaches. */
OUT_OF_LINE TARGET void code_digit(lean *self, int c, int digit) {
    int32_t *row = self->mixer[DIGITS * c + digit];
    const int16_t top = (int16_t)self->image.top;
    EACH_SQUAD(self) {
        digit_work *work = &squad->work;
        score_by_network(squad->channel.parts, squad->channel.level, digit, top, work->scores);
        read_inputs(self, squad, digit);
        correct_scores(work, row);
        find_widths(work);
    }
    short_part part;
    code_digits(self, c, digit, &part);
    const int32_t lessons = self->lessons;
    const uint16_t *widths = part.widths;
    EACH_SQUAD(self) {
        if (digit == HIGH_DIGIT) locate_histograms(self, squad, LOW_DIGIT);
        lane_list taught;
        list_taught(squad, widths, &taught);
        widths += SQUAD_LANES;
        if (!taught.count) continue;
        teach_weights(&squad->work, row, lessons, &taught);
        teach_histograms(self, &squad->work, &squad->channel.histograms[digit], &taught);
        self->lessons = lesser(self->lessons + taught.count, SETTLED_LESSONS);
    }
}
