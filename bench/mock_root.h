/* A made-up root zone of the real one's shape: as many TLDs, and signatures as long. The real zones
 * in the test data cannot serve here, since their signatures have expired. */
#pragma once

#include "rootward/root_table.h"

/* Its TLDs have three letters from "a" to "p". NULL without memory. */
rw_root_table_t *rw_mock_root_new(void);
