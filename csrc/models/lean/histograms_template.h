/* Template: Frozen: "Histograms", which remember the digits that came under a context. Needs
 * state_template.h.
 *
 * A histogram keeps heights, which are the logarithms of counts in Q4, so that they can go into a
 * score as they are. A large count grows by less than one step, so dice decide whether it does. */

enum {
    DOUBLING = 1 << 4,
    FIRST_HEIGHT = 4 * DOUBLING, /* of a count of 1, so that an empty one stands for 1/16 */
    MOST_HEIGHT = 12 * DOUBLING, /* then the counts are halved */
    HEIGHT_TO_Q11 = 7,
    SIZE_CLASSES = 8,
    SPREAD_CLASSES = HISTOGRAM_CLASSES / SIZE_CLASSES,
    LEAST_SIZE_HEIGHT = 40 /* where the classes of size start */
};

/* The page's growth, in Q8: about what one more count adds to a height. */
INLINE int32_t growth_at(int32_t height) {
    const int32_t usual = 3 * logistic((FIRST_HEIGHT - DOUBLING - height) * (512 / DOUBLING)) >> 4;
    return height < FIRST_HEIGHT ? (FIRST_HEIGHT - height + height / 4) << 8 : usual;
}

/* Finds each histogram of a digit, and starts to fetch it. The other lanes read entry 0, which
 * stays in the cache. */
INLINE TARGET void locate_histograms(lean *restrict self, int digit, const lane_list *open) {
    const channel_work *channel = &self->channel;
    digit_work *work = &self->work;
    const int unused_bits = 32 - self->histogram_bits;
    for (int i = 0; i < HISTOGRAMS; i++)
        EACH_LANE {
            const int32_t line = DIGITS * (channel->origins[i][l] - channel->level[l]) + digit;
            const uint32_t hash = slot_hash((uint32_t)channel->keys[i][l], line);
            work->places[i][l] = (int32_t)(hash >> unused_bits) & self->here.open[l];
            work->checks[i][l] = (uint16_t)hash;
        }
    for (int n = 0; n < open->count; n++)
        UNROLLED for (int i = 0; i < HISTOGRAMS; i++) {
            const histogram *wanted = self->histograms + work->places[i][open->lane[n]];
            PREFETCH_TO_WRITE(wanted->heights);
            PREFETCH_TO_WRITE(&wanted->check);
        }
}

/* Reads histogram i of each lane into the work's heights. They are moved two at a time. */
INLINE TARGET void read_histograms(lean *restrict self, int i) {
    digit_work *work = &self->work;
    uint16_t twos[LANES][DIGIT_VALUES / 2];
    unsigned_shorts checks;
    EACH_LANE {
        const histogram *found = self->histograms + work->places[i][l];
        memcpy(twos[l], found->heights, DIGIT_VALUES);
        checks[l] = found->check;
    }
    const uint16_t in_q11 = UINT8_MAX << HEIGHT_TO_Q11;
    shorts *heights = work->heights[i];
    EACH_LANE {
        const uint16_t mask = checks[l] == work->checks[i][l] ? in_q11 : 0;
        UNROLLED for (int k = 0; k < DIGIT_VALUES / 2; k++) {
            heights[2 * k][l] = (int16_t)(twos[l][k] << HEIGHT_TO_Q11 & mask);
            heights[2 * k + 1][l] = (int16_t)(twos[l][k] >> (8 - HEIGHT_TO_Q11) & mask);
        }
    }
}

/* Each lane's class of histogram i: by its greatest height, and by how many values it has seen. */
INLINE TARGET void classify_histograms(digit_work *restrict work, int i) {
    EACH_LANE {
        int16_t most = 0;
        int16_t kinds = 0;
        UNROLLED for (int v = 0; v < DIGIT_VALUES; v++) {
            most = greater_short(most, work->heights[i][v][l]);
            kinds = (int16_t)(kinds + (work->heights[i][v][l] > 0));
        }
        const int16_t doublings = (int16_t)((most - (LEAST_SIZE_HEIGHT << HEIGHT_TO_Q11)) >> 11);
        const int16_t size = lesser_short(greater_short(doublings, 0), SIZE_CLASSES - 1);
        const int16_t spread = (int16_t)((kinds > 1) + (kinds > 2) + (kinds > 5));
        work->pair_places[i][l] = (int16_t)(i * HISTOGRAM_CLASSES + size * SPREAD_CLASSES + spread);
    }
}

/* Halves every count of a histogram. */
OUT_OF_LINE void lower_histogram(histogram *own) {
    EACH_VALUE
    own->heights[v] = (uint8_t)greater(own->heights[v] - DOUBLING, 0);
}

/* "Teaching the histograms". Each is looked at afresh, since an earlier lane may have taught it.
 * Whether it is another context's cannot be foreseen, so that is masked rather than tested. */
INLINE TARGET void teach_histograms(lean *restrict self, const lane_list *taught) {
    const digit_work *work = &self->work;
    histogram *table = self->histograms;
    uint32_t dice = self->dice;
    const int count = taught->count;
    for (int n = 0; n < count; n++) {
        const int l = taught->lane[n];
        const int value = work->digit[l];
        dice += SCRAMBLE;
        UNROLLED for (int i = 0; i < HISTOGRAMS; i++) {
            histogram *own = table + work->places[i][l];
            const uint64_t kept = 0 - (uint64_t)(own->check == work->checks[i][l]);
            const int32_t height = own->heights[value] & (int32_t)kept;
            const int32_t grown = height + (int32_t)((self->growth[height] + (dice >> 24)) >> 8);
            uint64_t halves[2];
            memcpy(halves, own->heights, sizeof halves);
            halves[0] &= kept;
            halves[1] &= kept;
            memcpy(own->heights, halves, sizeof halves);
            own->check = work->checks[i][l];
            own->heights[value] = (uint8_t)grown;
            if (grown >= MOST_HEIGHT) lower_histogram(own);
        }
    }
    self->dice = dice;
}
