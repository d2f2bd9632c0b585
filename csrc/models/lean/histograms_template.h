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

/* Finds histogram i of a digit. */
INLINE TARGET void locate_histogram(channel_work *channel, int digit, int i, int table_bits) {
    histogram_set *set = &channel->histograms[digit];
    EACH_MEMBER {
        const int32_t line = DIGITS * (channel->origins[i][l] - channel->level[l]) + digit;
        const uint32_t hash = slot_hash((uint32_t)channel->keys[i][l], line);
        set->places[i][l] = (int32_t)(hash >> (32 - table_bits));
        set->checks[i][l] = (uint16_t)hash;
    }
}

/* Finds each histogram of a digit, and starts to fetch it. */
INLINE TARGET void locate_histograms(const lean *self, lean_squad *restrict squad, int digit) {
    const histogram_set *set = &squad->channel.histograms[digit];
    UNROLLED for (int i = 0; i < HISTOGRAMS; i++) {
        locate_histogram(&squad->channel, digit, i, self->histogram_bits);
    }
    for (int l = 0; l < squad->count; l++)
        UNROLLED for (int i = 0; i < HISTOGRAMS; i++) {
            const histogram *wanted = self->histograms + set->places[i][l];
            PREFETCH_TO_WRITE(wanted->heights);
            PREFETCH_TO_WRITE(&wanted->check);
        }
}

/* One histogram of each member, as the table has it. Its heights are moved two at a time. */
typedef struct {
    uint16_t twos[SQUAD_LANES][DIGIT_VALUES / 2];
    unsigned_shorts checks;
} fetched_histograms;

/* Copies the histograms at those places. */
INLINE TARGET void fetch_histograms(const histogram *restrict table, const int32_t *restrict places,
                                    fetched_histograms *restrict fetched) {
    UNROLLED for (int l = 0; l < SQUAD_LANES; l++) {
        const histogram *found = table + places[l];
        memcpy(fetched->twos[l], found->heights, DIGIT_VALUES);
        memcpy(&fetched->checks[l], &found->check, sizeof found->check);
    }
}

/* The page's input: the heights of those that have their checks, in a row for each value. */
INLINE TARGET void spread_heights(const fetched_histograms *restrict fetched,
                                  const uint16_t *restrict checks, shorts *restrict heights) {
    const uint16_t in_q11 = UINT8_MAX << HEIGHT_TO_Q11;
    EACH_MEMBER {
        const uint16_t mask = fetched->checks[l] == checks[l] ? in_q11 : 0;
        UNROLLED for (int k = 0; k < DIGIT_VALUES / 2; k++) {
            heights[2 * k][l] = (int16_t)(fetched->twos[l][k] << HEIGHT_TO_Q11 & mask);
            heights[2 * k + 1][l] = (int16_t)(fetched->twos[l][k] >> (8 - HEIGHT_TO_Q11) & mask);
        }
    }
}

/* Each lane's class of histogram i: by its greatest height, and by how many values it has seen. */
INLINE TARGET void classify_histograms(digit_work *restrict work, int i) {
    EACH_MEMBER {
        int16_t most = 0;
        int16_t kinds = 0;
        UNROLLED for (int v = 0; v < DIGIT_VALUES; v++) {
            most = greater_short(most, work->heights[i][v][l]);
            kinds = (int16_t)(kinds + (work->heights[i][v][l] > 0));
        }
        const int16_t doublings = (int16_t)((most - (LEAST_SIZE_HEIGHT << HEIGHT_TO_Q11)) >> 11);
        const int16_t size = lesser_short(greater_short(doublings, 0), SIZE_CLASSES - 1);
        const int16_t spread = (int16_t)((kinds > 1) + (kinds > 2) + (kinds > 5));
        work->pair_places[i][l] =
            (uint16_t)(i * HISTOGRAM_CLASSES + size * SPREAD_CLASSES + spread);
    }
}

/* Halves every count of a histogram. */
OUT_OF_LINE void lower_histogram(histogram *own) {
    for (int v = 0; v < DIGIT_VALUES; v++)
        own->heights[v] = (uint8_t)greater(own->heights[v] - DOUBLING, 0);
}

/* "Teaching the histograms". Each is looked at afresh, since an earlier lane may have taught it.
 * Whether it is another context's cannot be foreseen, so it is not tested: one that
 * matches has the spare one emptied in its place. */
INLINE TARGET void teach_histograms(lean *restrict self, const digit_work *restrict work,
                                    const histogram_set *restrict set, const lane_list *taught) {
    histogram *table = self->histograms;
    uint32_t dice = self->dice;
    const int count = taught->count;
    for (int n = 0; n < count; n++) {
        const int l = taught->lane[n];
        const int value = work->digit[l];
        dice += SCRAMBLE;
        UNROLLED for (int i = 0; i < HISTOGRAMS; i++) {
            const int32_t place = set->places[i][l];
            histogram *own = table + place;
            const int32_t matches = -(own->check == set->checks[i][l]);
            const int32_t height = own->heights[value] & matches;
            const int32_t grown = height + (int32_t)((self->growth[height] + (dice >> 24)) >> 8);
            memset(table[place | (SPARE_HISTOGRAM & matches)].heights, 0, DIGIT_VALUES);
            own->check = set->checks[i][l];
            own->heights[value] = (uint8_t)grown;
            if (grown >= MOST_HEIGHT) lower_histogram(own);
        }
    }
    self->dice = dice;
}
