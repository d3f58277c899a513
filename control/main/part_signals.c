/* Signals stay blocked in every thread and are read from a descriptor by the main loop, so none
 * interrupts a poll loop, and one that comes during the start is acted on after it. */
#include <signal.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "server.h"

static void on_signal(rw_server_t *server, unsigned number)
{
	if (number == SIGHUP) {
		rw_error_t logged;
		rw_server_reload(server, &logged);
		return;
	}
	rw_log(RW_LOG_INFO, "stopping on %s", number == SIGINT ? "SIGINT" : "SIGTERM");
	server->stopping = true;
}

static void on_readable(uv_poll_t *poll, int status, int events)
{
	(void)status;
	(void)events;
	int fd;
	struct signalfd_siginfo info;
	if (uv_fileno((uv_handle_t *)poll, &fd) == 0 &&
	    read(fd, &info, sizeof(info)) == sizeof(info)) {
		on_signal(poll->data, info.ssi_signo);
	}
}

static bool open_signals(rw_server_t *server, rw_error_t *error)
{
	signal(SIGPIPE, SIG_IGN);
	sigset_t handled;
	sigemptyset(&handled);
	sigaddset(&handled, SIGHUP);
	sigaddset(&handled, SIGINT);
	sigaddset(&handled, SIGTERM);
	pthread_sigmask(SIG_BLOCK, &handled, NULL);

	int fd = signalfd(-1, &handled, SFD_NONBLOCK | SFD_CLOEXEC);
	if (fd < 0) {
		return rw_fail(error, "cannot watch for signals: %m");
	}
	int status = uv_poll_init(&server->loop, &server->signals, fd);
	if (status != 0) {
		close(fd);
		return rw_fail(error, "cannot watch for signals: %s", uv_strerror(status));
	}
	server->signals.data = server;
	uv_poll_start(&server->signals, UV_READABLE, on_readable);
	return true;
}

static void close_signals(rw_server_t *server)
{
	int fd;
	if (server->signals.data != NULL && uv_fileno((uv_handle_t *)&server->signals, &fd) == 0) {
		uv_close((uv_handle_t *)&server->signals, NULL);
		close(fd);
	}
}

const rw_part_t rw_part_signals = {.open = open_signals, .close = close_signals};
