#include "reach.h"

bool rw_reach_tick(rw_reach_t *reach, uint64_t answers)
{
	unsigned silent_ticks = answers == reach->answers ? reach->silent_ticks + 1 : 0;
	*reach = (rw_reach_t){answers, RW_MIN(silent_ticks, RW_REACH_LOST_TICKS)};
	return answers == 0 || silent_ticks >= RW_REACH_QUIET_TICKS;
}

rw_reach_verdict_t rw_reach_judge(const rw_reach_t *reach, uint64_t answers)
{
	if (answers == reach->answers && reach->silent_ticks == RW_REACH_LOST_TICKS) {
		return RW_REACH_LOST;
	}
	return answers > 0 ? RW_REACH_GOOD : RW_REACH_UNPROVEN;
}
