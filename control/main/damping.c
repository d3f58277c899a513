#include "damping.h"

void rw_damping_record(rw_damping_t *damping, rw_fitness_t fitness)
{
	if (fitness == RW_FITNESS_FAULTY && damping->is_announced) {
		unsigned doubled = RW_MAX(damping->rise * 2, RW_DAMPING_RISE);
		damping->rise = RW_MIN(doubled, RW_DAMPING_RISE_MAX);
	}
	unsigned run = fitness == RW_FITNESS_GOOD ? damping->good_checks + 1 : 0;
	damping->good_checks = RW_MIN(run, RW_DAMPING_PARDON);
	if (damping->good_checks == RW_DAMPING_PARDON) {
		damping->rise = 0;
	}
	damping->is_announced = damping->good_checks >= RW_MAX(damping->rise, RW_DAMPING_RISE);
}
