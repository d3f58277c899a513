#include "cli.h"

int main(int argc, char **argv)
{
	return rw_cli_main((rw_words_t){(const char *const *)argv + 1, argc > 0 ? argc - 1 : 0});
}
