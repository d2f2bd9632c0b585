/* Stands in for Microsoft's header, whose __declspec(restrict) no macro of ours may break. */
#pragma once
#include <stddef.h>

__declspec(restrict) void *malloc(size_t);
__declspec(restrict) void *calloc(size_t, size_t);
__declspec(restrict) void *realloc(void *, size_t);
void free(void *);
