/* The HTTP endpoint: /metrics and /health. */
#include "metrics.h"

static bool write_metrics(void *context, FILE *out)
{
	rw_metrics_write(context, out);
	return true;
}

static bool write_health(void *context, FILE *out)
{
	rw_health_finding_t findings[RW_HEALTH_CHECKS];
	if (rw_health_judge(context, findings)) {
		fputs("ok\n", out);
		return true;
	}
	for (size_t i = 0; i < RW_HEALTH_CHECKS; i++) {
		if (!findings[i].passed) {
			fprintf(out, "%s: %s\n", findings[i].check, findings[i].reason.text);
		}
	}
	return false;
}

static const rw_web_page_t pages[] = {
	{"/metrics", RW_EXPOSITION_CONTENT_TYPE, write_metrics},
	{"/health", "text/plain; charset=utf-8", write_health},
};

static bool open_metrics(rw_server_t *server, rw_error_t *error)
{
	rw_web_setup_t setup = {
		.loop = &server->loop,
		.listen = server->config->metrics.listen,
		.pages = pages,
		.page_count = RW_COUNT_OF(pages),
		.context = server,
	};
	if (setup.listen.family == 0) {
		return true;
	}
	server->web = rw_web_open(&setup, error);
	return server->web != NULL || rw_fail_within(error, "metrics.listen");
}

static void close_metrics(rw_server_t *server)
{
	rw_web_close(server->web);
}

const rw_part_t rw_part_metrics = {.open = open_metrics, .close = close_metrics};
