#include <stdio.h>

#include "rootward/clock.h"
#include "rootward/seal.h"
#include "rootward/snapshot.h"

static uint64_t read_boot(void)
{
	FILE *file = fopen("/proc/sys/kernel/random/boot_id", "re");
	if (file == NULL) {
		return 0;
	}
	char uuid[36];
	size_t size = fread(uuid, 1, sizeof(uuid), file);
	fclose(file);
	return size == sizeof(uuid) ? rw_seal_digest(uuid, size) : 0;
}

rw_moment_t rw_moment_read(void)
{
	uint64_t boot = read_boot();
	return (rw_moment_t){rw_clock_wall(), rw_clock_seconds(rw_clock_us()), boot};
}
