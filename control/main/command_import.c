#include <errno.h>

#include "cli.h"
#include "rootward/import.h"

static rw_exit_t run(const rw_invocation_t *invocation, rw_error_t *error)
{
	if (invocation->operand_count != 1) {
		rw_fail(error, "expected one file: a named.conf or an unbound.conf");
		return RW_EXIT_USAGE;
	}
	rw_import_t import;
	if (!rw_import_load(&import, invocation->operands[0], error)) {
		return RW_EXIT_FAILED;
	}
	fputs(import.notes, stderr);
	bool written = (fputs(import.yaml, stdout) >= 0 && fflush(stdout) == 0) ||
		       rw_fail(error, "cannot write the config: %s", strerror(errno));
	rw_import_clear(&import);
	return written ? RW_EXIT_DONE : RW_EXIT_FAILED;
}

const rw_command_t rw_command_import = {
	.name = "import",
	.summary = "print a named.conf or unbound.conf as our YAML, and list what is left behind",
	.operands = "FILE",
	.run = run,
};
