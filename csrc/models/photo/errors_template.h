/* Template: Frozen: "The errors of an output layer", which adaptation starts from. Needs
 * predict_template.h.
 *
 * An error is the derivative of the code length by an output, up to a constant for each kind of
 * output. The code length is the logarithm of the level's mass, so each is a derivative of that
 * mass, divided by the mass. */

enum {
    LEAST_TOTAL = 64, /* so that a level far in the tails divides by something */
    DIVISOR_BITS = 10,
    RECIPROCAL_BITS = 20, /* so a reciprocal is at most 2^20 / LEAST_TOTAL = 2^14 */
    MAX_STRETCH = (1 << 15) - 1,
    MAX_TILT = (1 << 11) - 1,
    MAX_DRIFT = (1 << 14) - 1 /* three of these times a tap, which is below 2^15, fit 31 bits */
};

/* Each component's mass on the level in Q22, and its derivatives by the mean and the log-scale. */
typedef struct {
    lanes mass[COMPONENTS], tilt[COMPONENTS], stretch[COMPONENTS];
    lanes total;
} level_masses;

/* The page's density, from the logistic's value: its slope there, which is at most 2^14. */
INLINE int32_t density_at(int32_t chance) {
    return chance * (LOGISTIC_ONE - chance) >> 16;
}

/* The page's mass, tilt, stretch and total, for the levels in the block's `sample`. */
INLINE TARGET void weigh_levels(const block *restrict pixels, const mixtures *restrict mix,
                                int32_t top, level_masses *restrict masses) {
    EACH_LANE
        masses->total[l] = LEAST_TOTAL;
    for (int k = 0; k < COMPONENTS; k++)
        EACH_LANE {
            const component part = component_at(mix, k, l);
            const int32_t level = pixels->sample[l];
            const int32_t lower_edge = limit(standardised(part, level), LOGISTIC_REACH);
            const int32_t upper_edge = limit(standardised(part, level + 1), LOGISTIC_REACH);
            const int32_t from = level == 0 ? -LOGISTIC_REACH : lower_edge;
            const int32_t to = level == top ? LOGISTIC_REACH : upper_edge;
            const int32_t below = logistic(from);
            const int32_t above = logistic(to);
            const int32_t moment = (density_at(above) * to - density_at(below) * from) >> 9;
            masses->mass[k][l] = part.weight * (above - below) >> 8;
            masses->tilt[k][l] = part.weight * (density_at(above) - density_at(below)) >> 8;
            masses->stretch[k][l] = (part.weight >> 2) * moment >> 6;
            masses->total[l] += masses->mass[k][l];
        }
}

/* The errors of channel c's outputs, before they are limited. */
INLINE TARGET void find_output_errors(const block *restrict pixels, const mixtures *restrict mix,
                                      int c, int32_t top, lanes *restrict errors) {
    level_masses masses;
    weigh_levels(pixels, mix, top, &masses);

    /* To divide by the total, shift it to DIVISOR_BITS, and multiply by the reciprocal of that. The
     * excess is at most 13. All that is shifted below is under 2^26 in size. */
    lanes excess;
    lanes reciprocal;
    EACH_LANE
        excess[l] = greater(bit_length(masses.total[l]) - DIVISOR_BITS, 0);
    EACH_LANE
        reciprocal[l] = (1 << RECIPROCAL_BITS) / shift_right_by(masses.total[l], excess[l]);

    lanes share[COMPONENTS];
    lanes total_drift = {0};
    for (int k = 0; k < COMPONENTS; k++)
        EACH_LANE {
            const int32_t stretch =
                limit(shift_right_by(masses.stretch[k][l], excess[l]), MAX_STRETCH);
            const int32_t tilt = limit(shift_right_by(masses.tilt[k][l], excess[l]), MAX_TILT);
            const int32_t lean = tilt * reciprocal[l] >> 10;
            const int32_t per_level = shift_right_by(lean * mix->slope[k][l], mix->shift[k][l]);
            const int32_t drift = limit(per_level >> 3, MAX_DRIFT);
            share[k][l] = shift_right_by(masses.mass[k][l], excess[l]) * reciprocal[l] >> 10;
            errors[OUT_SCALE + k][l] = stretch * reciprocal[l] >> 11;
            errors[OUT_OFFSET + k][l] = drift * pixels->unit[c][l] >> 5;
            total_drift[l] += drift;
        }
    EACH_LANE {
        const int32_t later = share[1][l] + share[2][l];
        const int32_t all = share[0][l] + later;
        const int32_t second_stick = stick(mix->outputs[OUT_WEIGHT + 1][l]);
        errors[OUT_WEIGHT][l] = (mix->weight[0][l] * all >> MIXTURE_WEIGHT_BITS) - share[0][l];
        errors[OUT_WEIGHT + 1][l] = (second_stick * later >> MIXTURE_WEIGHT_BITS) - share[1][l];
    }
    for (int t = 0; t < TAPS; t++)
        EACH_LANE
            errors[OUT_GAIN + t][l] = total_drift[l] * pixels->taps[t][l] >> 5;
}
