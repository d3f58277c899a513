#include "rootward/region.h"

#include <errno.h>
#include <sys/mman.h>

bool rw_region_map(rw_region_t *region, size_t size, rw_error_t *error)
{
	void *bytes = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	if (bytes == MAP_FAILED) {
		return rw_fail(error, "cannot map %zu KiB of memory: %s", size >> 10,
			       strerror(errno));
	}
	*region = (rw_region_t){bytes, size};
	return true;
}

void rw_region_unmap(rw_region_t *region)
{
	if (region->bytes != NULL) {
		munmap(region->bytes, region->size);
	}
	*region = (rw_region_t){0};
}

void rw_region_use_huge_pages(const rw_region_t *region)
{
	madvise(region->bytes, region->size, MADV_HUGEPAGE);
}
