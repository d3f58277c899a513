/* One phase of load: sends until its count or time is reached, then waits for the last replies. */
#pragma once

#include <signal.h>

#include "flights.h"
#include "link.h"
#include "report.h"

/* `flights` lasts over all phases, so that late replies are known as such. `report` is zeroed.
 * Sending ends early once `stop` is set. */
bool rw_phase_run(const rw_link_t *link, rw_flights_t *flights, const rw_load_options_t *options,
		  const volatile sig_atomic_t *stop, rw_report_t *report, rw_error_t *error);
