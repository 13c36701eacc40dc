/* recasm-mpi: `sort` on the ranks of an MPI job. Whatever is said, one rank says it. */
#include "cli/sort.h"
#include "filesort/mpi/ranks.h"
#include "filesort/work.h"
#include "scheduler/machine.h"

#include <inttypes.h>
#include <mpi.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

static const command mpi_sort_command = {
    "sort", "FILE... -o OUT", "As 'mpirun -n N recasm-mpi sort', sorts on several machines",
    "All ranks must see the same regular files. -S, -T and --threads hold for each rank;\n"
    "-c, -C and -m do not apply. The order is by bytes whatever the locale.\n\n"
    "Example:\n"
    "  mpirun -n 4 --bind-to none recasm-mpi sort -t, -k2,2n big.csv -o sorted.csv\n",
    NULL};

static void parse(int argc, char **argv, sort_options *options) {
    const bool helps = argc == 2 && strcmp(argv[1], "--help") == 0;
    if (!helps && (argc < 2 || strcmp(argv[1], "sort") != 0)) {
        complain("usage: mpirun -n N recasm-mpi sort [OPTION...] FILE... -o OUT");
        exit(EXIT_TROUBLE);
    }
    sort_parse(&mpi_sort_command, argc - !helps, argv + !helps, options);
    if (options->check || options->request.merges || !options->request.output) {
        complain("recasm-mpi sort needs -o OUT, and takes none of -c, -C and -m");
        exit(EXIT_TROUBLE);
    }
}

/* Rank 0 parses first, and the others wait to hear whether that made it exit. */
static bool parsing;

static bool hear_verdict(int go_on) {
    MPI_Bcast(&go_on, 1, MPI_INT, 0, MPI_COMM_WORLD);
    return go_on;
}

static void leave(void) {
    if (parsing)
        hear_verdict(false);
    MPI_Finalize();
}

/* Ranks that are not bound to cores would each start a thread for every core. */
static void share_cores(settings *settings, const ranks *ranks) {
    const long fair = sysconf(_SC_NPROCESSORS_ONLN) / ranks->neighbours;
    if (!settings->values[RECASM_THREADS])
        settings->values[RECASM_THREADS] = clamped((size_t)fair, 1, machine_cpus(""));
}

static void report_shares(const ranks *ranks) {
    uint64_t bytes[] = {ranks->bytes_read, ranks->bytes_merged};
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
    if (ranks_sort(ranks, job, &options->request)) {
        sort_warn(&options->request, &ranks->sorter.input.warning);
        if (ranks->rank == 0)
            sort_report(options, job);
        if (options->settings.stats)
            report_shares(ranks);
    } else if (ranks->rank == ranks->culprit) {
        exit_status = report_status(job, atomic_load(&job->status), false);
    }
    sorter_close(&ranks->sorter);
    /* Also keeps a rank from ending the job while another still cleans up. */
    MPI_Allreduce(MPI_IN_PLACE, &exit_status, 1, MPI_INT, MPI_MAX, MPI_COMM_WORLD);
    return exit_status;
}

int main(int argc, char **argv) {
    static ranks ranks;
    static sort_options options;
    int provided = 0;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
    (void)atexit(leave);
    (void)signal(SIGXFSZ, SIG_IGN);
    guard_drafts();
    ranks_meet(&ranks);
    parsing = ranks.rank == 0;
    if (parsing)
        parse(argc, argv, &options);
    parsing = false;
    if (!hear_verdict(true))
        return EXIT_DONE;
    if (ranks.rank != 0)
        parse(argc, argv, &options);

    share_cores(&options.settings, &ranks);
    recasm_runtime *const runtime = settings_runtime(&options.settings);
    recasm_job *const job = settings_job(&options.settings, runtime);
    const int exit_status =
        ranks_agree(&ranks, job) ? sort_on_ranks(&options, &ranks, job) : EXIT_TROUBLE;
    recasm_job_destroy(job);
    recasm_destroy(runtime);
    return finish_output(exit_status);
}
