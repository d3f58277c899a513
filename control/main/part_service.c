/* What the service manager is told (sd_notify). Without one, all of this does nothing. */
#include <inttypes.h>
#include <systemd/sd-daemon.h>
#include <time.h>

#include "server.h"

#define PINGS_PER_PERIOD 4 /* so that a few late ones do not end the process */

void rw_service_reloading(void)
{
	struct timespec now;
	clock_gettime(CLOCK_MONOTONIC, &now);
	sd_notifyf(0, "RELOADING=1\nSTATUS=reloading\nMONOTONIC_USEC=%" PRIu64,
		   (uint64_t)now.tv_sec * 1000000 + (uint64_t)now.tv_nsec / 1000);
}

void rw_service_ready(const rw_server_t *server, const char *remark)
{
	sd_notifyf(0, "READY=1\nSTATUS=answering: io %s, workers %u%s", rw_server_io_text(server),
		   server->start_config->dataplane.workers, remark);
}

static void on_watchdog(uv_timer_t *timer)
{
	rw_server_t *server = timer->data;
	rw_error_t cause;
	bool is_alive = rw_liveness_check(&server->liveness, &cause);
	if (!is_alive) {
		sd_notifyf(0, "STATUS=%s", cause.text);
	} else if (server->watchdog_starved) {
		rw_service_ready(server, "");
	}
	if (is_alive) {
		sd_notify(0, "WATCHDOG=1");
	}
	server->watchdog_starved = !is_alive;
}

static bool open_service(rw_server_t *server, rw_error_t *error)
{
	(void)error;
	uv_timer_init(&server->loop, &server->watchdog);
	server->watchdog.data = server;
	uint64_t period_us = 0;
	if (sd_watchdog_enabled(0, &period_us) > 0) {
		uv_timer_start(&server->watchdog, on_watchdog, 0,
			       RW_MAX(period_us / 1000 / PINGS_PER_PERIOD, 1));
	}
	return true;
}

static void close_service(rw_server_t *server)
{
	sd_notify(0, "STOPPING=1\nSTATUS=stopping");
	uv_close((uv_handle_t *)&server->watchdog, NULL);
}

const rw_part_t rw_part_service = {.open = open_service, .close = close_service};
