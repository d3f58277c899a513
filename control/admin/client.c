#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "endpoint.h"
#include "protocol.h"

static bool send_request(int fd, rw_words_t words, rw_error_t *error)
{
	char *line = rw_admin_write_request(words);
	if (line == NULL) {
		return rw_fail(error, "out of memory");
	}
	/* A server that hung up early has said why, and that is read next. */
	size_t size = strlen(line);
	bool sent = send(fd, line, size, MSG_NOSIGNAL) == (ssize_t)size || errno == EPIPE ||
		    rw_fail(error, "cannot send the request: %m");
	free(line);
	return sent;
}

static json_t *receive_line(FILE *socket, rw_error_t *error)
{
	char *line = NULL;
	size_t capacity = 0;
	ssize_t size = getline(&line, &capacity, socket);
	json_t *result = NULL;
	if (size > 0 && line[size - 1] == '\n') {
		result = rw_admin_read_reply(line, (size_t)size, error);
	} else if (ferror(socket) && errno == EAGAIN) {
		rw_fail(error, "no reply within %d s", RW_ADMIN_REPLY_TIME_S);
	} else {
		rw_fail(error, "the server hung up before it had replied");
	}
	free(line);
	return result;
}

static json_t *receive_reply(FILE *socket, const rw_row_reader_t *reader, rw_error_t *error)
{
	json_t *reply = receive_line(socket, error);
	while (json_is_array(reply)) {
		for (size_t i = 0; reader != NULL && i < json_array_size(reply); i++) {
			reader->read(reader->context, json_array_get(reply, i));
		}
		json_decref(reply);
		reply = receive_line(socket, error);
	}
	return reply;
}

int rw_admin_send(const char *path, rw_words_t words, rw_error_t *error)
{
	int fd = rw_endpoint_connect(path, RW_ADMIN_REPLY_TIME_S, error);
	if (fd >= 0 && !send_request(fd, words, error)) {
		close(fd);
		return -1;
	}
	return fd;
}

json_t *rw_admin_receive(int fd, const rw_row_reader_t *reader, rw_error_t *error)
{
	FILE *socket = fdopen(fd, "r");
	if (socket == NULL) {
		rw_fail(error, "%m");
		close(fd);
		return NULL;
	}
	json_t *result = receive_reply(socket, reader, error);
	fclose(socket);
	return result;
}
