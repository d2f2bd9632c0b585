#include "reader/jobs.h"

#include "reader/model.h"

/* Outputs wait until their whole batch is done, so these bound what a large picture holds twice. */
enum { MOST_JOBS = 256, MOST_WAITING_BYTES = 1 << 28 };

enum { ALLOCATION_OVERHEAD = 64 };

typedef struct {
    size_t item;
    void *output;
    iflow_status status;
} job;

typedef struct {
    const reader_work *work;
    job jobs[MOST_JOBS];
    size_t count;
    uint64_t output_bytes;
    uint64_t working_bytes; /* as if all ran at once, since the runner's threads are not known */
} batch;

/* An iflow_job. */
static void run_job(void *jobs, size_t index) {
    batch *self = jobs;
    job *own = &self->jobs[index];
    own->status = self->work->decode(self->work->subject, own->item, own->output);
}

/* Runs the jobs, finishes them and empties the batch. After a failure it only empties it. */
static void flush(reader_context *context, batch *self) {
    if (reader_is_well(context) && self->count > 1)
        context->runner(context->runner_context, run_job, self, self->count);
    else if (reader_is_well(context) && self->count == 1)
        run_job(self, 0);
    for (size_t i = 0; i < self->count; i++) {
        const job *done = &self->jobs[i];
        if (reader_is_well(context) && reader_check_status(context, done->status))
            self->work->finish(self->work->subject, done->item, done->output);
        reader_release(context, done->output);
    }
    self->count = 0;
    self->output_bytes = 0;
    self->working_bytes = 0;
}

/* Whether one more job, which takes that many bytes in all, may run beside the others. */
static bool has_room(const reader_context *context, const batch *self, uint64_t bytes) {
    return context->runner && self->count < MOST_JOBS && self->output_bytes < MOST_WAITING_BYTES &&
           self->working_bytes + bytes <= reader_room(context);
}

/* Whether the item needs the result of a job in the batch. */
static bool must_wait(const batch *self, size_t item) {
    const reader_work *work = self->work;
    for (size_t i = 0; i < self->count && work->waits_for; i++) {
        if (work->waits_for(work->subject, item, self->jobs[i].item)) return true;
    }
    return false;
}

bool reader_do_work(reader_context *context, const reader_work *work) {
    batch self = {.work = work};
    for (size_t item = 0; item < work->count; item++) {
        uint64_t output_bytes = 0;
        uint64_t working_bytes = 0;
        if (!work->measure(work->subject, item, &output_bytes, &working_bytes)) continue;
        const uint64_t bytes = output_bytes + working_bytes + ALLOCATION_OVERHEAD;
        if (!has_room(context, &self, bytes) || must_wait(&self, item)) flush(context, &self);
        if (!reader_is_well(context) || !reader_check_room(context, bytes)) break;
        void *output = reader_allocate(context, output_bytes);
        if (!output) break;
        /* A job that a faulty runner skips must not pass for done. */
        self.jobs[self.count++] = (job){item, output, IFLOW_STOPPED};
        self.output_bytes += output_bytes;
        self.working_bytes += working_bytes;
    }
    flush(context, &self);
    return reader_is_well(context);
}
