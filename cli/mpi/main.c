/* recasm-mpi: `sort` on the ranks of an MPI job. Each message is printed by one rank only. */
#include "cli/sort.h"
#include "scheduler/watchdog.h"
#include "sort/mpi/sort.h"

#include <inttypes.h>
#include <stdlib.h>

static const command mpi_sort_command = {
    "sort", "FILE... -o OUT", "Sorts on the ranks of an MPI job, on one machine or many",
    "All ranks must see the same regular files. -S, -T and --threads hold for each rank.\n"
    "Without --locale, the order is by bytes whatever the locale.\n\n"
    "Example:\n"
    "  mpirun -n 4 --bind-to none recasm-mpi sort -n numbers.txt -o sorted.txt\n",
    NULL};

static void parse(int argc, char **argv, sort_options *options) {
    const bool helps = argc == 2 && strcmp(argv[1], "--help") == 0;
    if (!helps && (argc < 2 || strcmp(argv[1], "sort") != 0)) {
        complain("usage: mpirun -n N recasm-mpi sort [OPTION...] FILE... -o OUT");
        exit(EXIT_TROUBLE);
    }
    sort_parse(&mpi_sort_command, SORT_ON_RANKS, argc - !helps, argv + !helps, options);
    if (!options->request.output) {
        complain("recasm-mpi sort needs -o OUT");
        exit(EXIT_TROUBLE);
    }
}

/* While this rank parses. Parsing may exit, and then the others must not be left waiting. */
static ranks *parsing;

static void leave_parsing(void) {
    if (parsing) {
        ranks_agree(parsing, false);
        MPI_Finalize();
    }
}

/* Rank 0 goes first, so that help or a mistake is printed once. */
static bool parse_in_turn(ranks *ranks, int argc, char **argv, sort_options *options) {
    (void)atexit(leave_parsing);
    for (int turn = 0; turn < 2; turn++) {
        parsing = turn == (ranks->rank != 0) ? ranks : NULL;
        if (parsing)
            parse(argc, argv, options);
        parsing = NULL;
        if (!ranks_agree(ranks, true))
            return false;
    }
    return true;
}

static void report_shares(const rank_sort *sort) {
    const ranks *const ranks = sort->ranks;
    uint64_t bytes[] = {sort->bytes_read, sort->bytes_merged};
    if (ranks->rank != 0) {
        MPI_Send(bytes, 2, MPI_UINT64_T, 0, 0, MPI_COMM_WORLD);
        return;
    }
    for (int rank = 0; rank < ranks->count; rank++) {
        if (rank)
            MPI_Recv(bytes, 2, MPI_UINT64_T, rank, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
        fprintf(stderr, "rank %-8dread %" PRIu64 " bytes, merged %" PRIu64 "\n", rank, bytes[0],
                bytes[1]);
    }
}

static int sort_on_ranks(sort_options *options, ranks *ranks, recasm_job *job) {
    int exit_status = EXIT_DONE;
    rank_sort sort = {.ranks = ranks};
    watchdog dog;
    watchdog_start(&dog, job);
    const bool sorted = rank_sort_run(&sort, job, &options->request);
    watchdog_stop(&dog);
    if (sorted) {
        sort_warn(&options->request, &sort.sorter.input.warning);
        if (ranks->rank == 0)
            sort_report(options, job);
        if (options->settings.stats)
            report_shares(&sort);
    } else if (ranks->rank == ranks->first_failed) {
        exit_status = report_status(job, atomic_load(&job->status), false);
    }
    sorter_close(&sort.sorter);
    /* Also keeps a rank from ending the job while another still cleans up. */
    MPI_Allreduce(MPI_IN_PLACE, &exit_status, 1, MPI_INT, MPI_MAX, MPI_COMM_WORLD);
    return exit_status;
}

static int start_sort(sort_options *options, ranks *ranks, int thread_level) {
    if (!ranks_agree(ranks, thread_level >= MPI_THREAD_FUNNELED)) {
        if (ranks->rank == ranks->first_failed)
            complain("this MPI allows no threads; MPI_THREAD_FUNNELED is needed");
        return EXIT_TROUBLE;
    }
    if (!options->settings.values[RECASM_THREADS])
        options->settings.values[RECASM_THREADS] = ranks->cpus;
    recasm_runtime *const runtime = settings_runtime(&options->settings);
    recasm_job *const job = settings_job(&options->settings, runtime);
    const int exit_status =
        ranks_agree(ranks, job) ? sort_on_ranks(options, ranks, job) : EXIT_TROUBLE;
    recasm_job_destroy(job);
    recasm_destroy(runtime);
    return finish_output(exit_status);
}

int main(int argc, char **argv) {
    static ranks ranks;
    static sort_options options;
    int thread_level = MPI_THREAD_SINGLE;
    prepare_process();
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &thread_level);
    program_name = "recasm-mpi";
    ranks_init(&ranks);
    /* The launcher reports the status of a rank that left while it parsed. */
    const int exit_status = parse_in_turn(&ranks, argc, argv, &options)
                                ? start_sort(&options, &ranks, thread_level)
                                : EXIT_DONE;
    sort_options_free(&options);
    MPI_Finalize();
    return exit_status;
}
