/* The live `ctl top`: asks again and again, and keeps the terminal. */
#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/signalfd.h>
#include <termios.h>
#include <unistd.h>

#include "ctl.h"

/* The alternate screen, without a cursor. */
#define ENTER "\033[?1049h\033[?25l\033[H\033[J"
#define LEAVE "\033[?25h\033[?1049l"

typedef struct session {
	const char *path;
	rw_words_t words;
	int signals;
	json_t *report; /* the latest, or NULL */
	bool is_over;
} session_t;

static void draw(const session_t *session)
{
	struct winsize size;
	if (ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) != 0 || size.ws_col == 0 || size.ws_row == 0) {
		size = (struct winsize){.ws_row = 24, .ws_col = 80};
	}
	if (session->report != NULL) {
		rw_ctl_draw_top(stdout, session->report, size.ws_col, size.ws_row);
	}
}

static void take_signal(session_t *session)
{
	struct signalfd_siginfo signal;
	if (read(session->signals, &signal, sizeof(signal)) > 0 && signal.ssi_signo == SIGWINCH) {
		fputs("\033[H\033[J", stdout);
		draw(session);
	} else {
		session->is_over = true;
	}
}

/* Serves keys and signals meanwhile. False if the user has left instead. */
static bool wait_for_reply(session_t *session, int fd)
{
	struct pollfd polled[] = {
		{fd, POLLIN, 0}, {STDIN_FILENO, POLLIN, 0}, {session->signals, POLLIN, 0}};
	while (!session->is_over && polled[0].revents == 0) {
		session->is_over = poll(polled, RW_COUNT_OF(polled), -1) < 0 && errno != EINTR;
		char key = 0;
		if (polled[1].revents != 0) {
			session->is_over |=
				read(STDIN_FILENO, &key, 1) <= 0 || key == 'q' || key == 'Q';
		}
		if (polled[2].revents != 0) {
			take_signal(session);
		}
	}
	return !session->is_over;
}

static bool refresh_until_over(session_t *session, rw_error_t *error)
{
	for (;;) {
		int fd = rw_admin_send(session->path, session->words, error);
		if (fd < 0) {
			return false;
		}
		if (!wait_for_reply(session, fd)) {
			close(fd);
			return true;
		}
		json_decref(session->report);
		session->report = rw_admin_receive(fd, NULL, error);
		if (session->report == NULL) {
			return false;
		}
		draw(session);
	}
}

/* They stay blocked, since the process ends with the view. */
static int catch_signals(void)
{
	static const int numbers[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGWINCH};
	sigset_t set;
	sigemptyset(&set);
	for (size_t i = 0; i < RW_COUNT_OF(numbers); i++) {
		sigaddset(&set, numbers[i]);
	}
	sigprocmask(SIG_BLOCK, &set, NULL);
	return signalfd(-1, &set, SFD_CLOEXEC);
}

bool rw_ctl_watch_top(const char *path, rw_words_t words, rw_error_t *error)
{
	struct termios saved;
	session_t session = {.path = path, .words = words};
	if (tcgetattr(STDIN_FILENO, &saved) != 0 || (session.signals = catch_signals()) < 0) {
		return rw_fail(error, "cannot use the terminal: %m");
	}
	struct termios keys = saved;
	keys.c_lflag &= ~(tcflag_t)(ICANON | ECHO);
	keys.c_cc[VMIN] = 1;
	keys.c_cc[VSUSP] = _POSIX_VDISABLE; /* a stopped view would leave the shell without echo */
	tcsetattr(STDIN_FILENO, TCSANOW, &keys);
	fputs(ENTER "rootward: watching for a second...", stdout);
	fflush(stdout);

	bool done = refresh_until_over(&session, error);

	fputs(LEAVE, stdout);
	fflush(stdout);
	tcsetattr(STDIN_FILENO, TCSAFLUSH, &saved);
	close(session.signals);
	json_decref(session.report);
	return done;
}
