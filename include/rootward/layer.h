/* The order of the source folders. A folder may include the headers of its own layer and of those
 * before it. Meson gives each folder its RW_BUILD_LAYER, so a wrong include fails to build. */
#pragma once

enum rw_layer {
	RW_LAYER_BASE,
	RW_LAYER_WIRE,
	RW_LAYER_TABLES,
	RW_LAYER_RESPOND,
	RW_LAYER_IO,
	/* The control plane starts here. */
	RW_LAYER_SUPPORT,
	RW_LAYER_TEXT,
	RW_LAYER_CONFIG,
	RW_LAYER_IMPORT,
	RW_LAYER_UPSTREAM,
	RW_LAYER_DNSSEC,
	RW_LAYER_SHARED,
	RW_LAYER_RESOLVER,
	RW_LAYER_FETCH,
	RW_LAYER_ROOT,
	RW_LAYER_STUBS,
	RW_LAYER_POLICY,
	RW_LAYER_SNAPSHOT,
	RW_LAYER_STREAM,
	RW_LAYER_ADMIN,
	RW_LAYER_MONITOR,
	RW_LAYER_MAIN,
};

#if defined(RW_BUILD_LAYER) && !defined(__cplusplus)
#define RW_LAYER(layer) _Static_assert((layer) <= RW_BUILD_LAYER, "header of a later layer")
#else
#define RW_LAYER(layer) struct rw_layer_unchecked
#endif
