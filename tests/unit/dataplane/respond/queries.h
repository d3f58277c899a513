/* The parts of a query, as string literals. */
#pragma once

#define HEADER(flags, questions, answers, authorities, additionals)                                \
	"\22\64" flags "\0" questions "\0" answers "\0" authorities "\0" additionals
#define RD "\1\0"
#define PLAIN HEADER(RD, "\1", "\0", "\0", "\0")
#define WITH_EDNS HEADER(RD, "\1", "\0", "\0", "\1")
#define ASK(type) "\3wWw\7ExamplE\0\0" type "\0\1"
#define OPT_FIELDS(offer, version, flags, size) "\0\0\51" offer "\0" version flags "\0" size
#define OPT OPT_FIELDS("\20\0", "\0", "\0\0", "\0")
#define OPT_DO OPT_FIELDS("\20\0", "\0", "\200\0", "\0")
#define RECORD "\300\14\0\1\0\1\0\0\0\0\0\4abcd"
