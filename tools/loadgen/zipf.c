#include "zipf.h"

#include <math.h>
#include <stdlib.h>

/* Scaled so that the mean is 1. */
static void weigh(double *weights, uint32_t ranks, double exponent)
{
	double total = 0;
	for (uint32_t i = 0; i < ranks; i++) {
		weights[i] = pow(i + 1.0, -exponent);
		total += weights[i];
	}
	for (uint32_t i = 0; i < ranks; i++) {
		weights[i] *= ranks / total;
	}
}

/* The weights fall with the rank. So the cells are filled from the last, each by the lightest rank
 * that still has more than a cell's worth. A donor that drops below that is filled by the next. */
static void fill(rw_zipf_cell_t *cells, double *weights, uint32_t ranks)
{
	uint32_t donor = 0;
	while (donor + 1 < ranks && weights[donor + 1] >= 1) {
		donor++;
	}
	for (uint32_t cell = ranks; cell-- > 0;) {
		while (donor > 0 && (donor >= cell || weights[donor] < 1)) {
			donor--;
		}
		double keep = fmin(fmax(weights[cell], 0), 1);
		cells[cell] = (rw_zipf_cell_t){(uint32_t)(keep * UINT32_MAX), donor};
		weights[donor] -= 1 - keep;
	}
}

rw_zipf_cell_t *rw_zipf_new(uint32_t ranks, double exponent)
{
	double *weights = calloc(ranks, sizeof(*weights));
	rw_zipf_cell_t *cells = weights != NULL ? calloc(ranks, sizeof(*cells)) : NULL;
	if (cells != NULL) {
		weigh(weights, ranks, exponent);
		fill(cells, weights, ranks);
	}
	free(weights);
	return cells;
}
