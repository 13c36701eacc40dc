/* The algorithms of fib.rasm, queens.rasm and quicksort.rasm as plain C, for native.py. Like the
 * models, they make a call for each agent and a new list for each call. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CALLED static __attribute__((noinline))

static long *new_list(long length) {
    long *const made = malloc((size_t)(length + 1) * sizeof *made);
    if (!made)
        abort();
    return made;
}

CALLED long fib(long n) {
    return n < 2 ? n : fib(n - 1) + fib(n - 2);
}

static int is_safe(const long *placed, long length, long column) {
    for (long row = 0; row < length; row++)
        if (placed[row] == column || labs(placed[row] - column) == length - row)
            return 0;
    return 1;
}

CALLED long queens(long n, const long *placed, long length) {
    long ways = length == n;
    for (long column = 1; length < n && column <= n; column++) {
        if (!is_safe(placed, length, column))
            continue;
        long *const longer = memcpy(new_list(length + 1), placed, (size_t)length * sizeof *placed);
        longer[length] = column;
        ways += queens(n, longer, length + 1);
        free(longer);
    }
    return ways;
}

/* NULL is the empty list. */
CALLED long *quicksort(const long *list, long length) {
    if (length == 0)
        return NULL;
    long *const sorted = new_list(length);
    long *const part = new_list(length);
    long done = 0;
    for (int above = 0; above < 2; above++) {
        long count = 0;
        for (long i = 1; i < length; i++)
            if ((list[i] >= list[0]) == above)
                part[count++] = list[i];
        long *const result = quicksort(part, count);
        if (result)
            memcpy(sorted + done, result, (size_t)count * sizeof *result);
        free(result);
        done += count;
        if (!above)
            sorted[done++] = list[0];
    }
    free(part);
    return sorted;
}

static long sorted_digest(long count) {
    long *const keys = new_list(count);
    for (long i = 0; i < count; i++)
        keys[i] = (i * 48271 % 1000003 * (i * 16807 % 999983) + i) % 1000000007;
    long *const sorted = quicksort(keys, count);
    long digest = 0;
    for (long i = 0; i < count; i++)
        digest += sorted[i] * (i % 7);
    free(sorted);
    free(keys);
    return digest;
}

int main(int argc, char **argv) {
    if (argc != 3)
        return 2;
    const long n = strtol(argv[2], NULL, 10);
    printf("%ld\n", strcmp(argv[1], "fib") == 0      ? fib(n)
                    : strcmp(argv[1], "queens") == 0 ? queens(n, &n, 0)
                                                     : sorted_digest(n));
    return 0;
}
