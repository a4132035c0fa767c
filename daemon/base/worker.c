#include "daemon/base/worker.h"

#include <pthread.h>
#include <stdbool.h>
#include <stdlib.h>
#include <sys/eventfd.h>

#include "daemon/base/loop.h"

struct queue {
    struct job *first, *last;
};

struct worker {
    sd_event_source *wake;
    int wake_fd;
    pthread_t thread;
    bool started;

    pthread_mutex_t lock; /* of the rest */
    pthread_cond_t changed;
    struct queue waiting, worked;
    bool working, stopping;
};

static void push(struct queue *queue, struct job *job) {
    job->next = NULL;
    *(queue->first ? &queue->last->next : &queue->first) = job;
    queue->last = job;
}

static struct job *pop(struct queue *queue) {
    struct job *job = queue->first;
    if (job)
        queue->first = job->next;
    return job;
}

/* With the lock held. */
static void work_off(struct worker *worker) {
    worker->working = true;
    for (struct job *job; (job = pop(&worker->waiting));) {
        const bool reports = job->done != NULL;
        pthread_mutex_unlock(&worker->lock);
        job->work(job);
        pthread_mutex_lock(&worker->lock);
        if (reports) {
            push(&worker->worked, job);
            eventfd_write(worker->wake_fd, 1);
        }
    }
    worker->working = false;
    pthread_cond_broadcast(&worker->changed);
}

static void *run(void *user) {
    struct worker *worker = user;
    pthread_mutex_lock(&worker->lock);
    for (work_off(worker); !worker->stopping; work_off(worker))
        pthread_cond_wait(&worker->changed, &worker->lock);
    pthread_mutex_unlock(&worker->lock);
    return NULL;
}

static bool report_one(struct worker *worker) {
    pthread_mutex_lock(&worker->lock);
    struct job *job = pop(&worker->worked);
    pthread_mutex_unlock(&worker->lock);
    if (!job)
        return false;
    job->done(job);
    return true;
}

/* One job a turn, so that jobs that beget jobs cannot hold the loop. */
static int on_wake(sd_event_source *source, int fd, uint32_t events, void *user) {
    (void)source, (void)events;
    eventfd_t count = 0;
    eventfd_read(fd, &count);
    report_one(user);
    return 0;
}

struct worker *worker_new(sd_event *loop) {
    struct worker *worker = malloc(sizeof *worker);
    if (!worker)
        return NULL;
    *worker = (struct worker){
        .wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK | EFD_SEMAPHORE),
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .changed = PTHREAD_COND_INITIALIZER,
    };
    if (worker->wake_fd >= 0 && (worker->wake = loop_watch(loop, worker->wake_fd, on_wake, worker)))
        return worker;
    free(worker);
    return NULL;
}

void worker_free(struct worker *worker) {
    if (!worker)
        return;
    worker_finish(worker);
    pthread_mutex_lock(&worker->lock);
    worker->stopping = true;
    pthread_cond_broadcast(&worker->changed);
    pthread_mutex_unlock(&worker->lock);
    if (worker->started)
        pthread_join(worker->thread, NULL);
    sd_event_source_disable_unref(worker->wake);
    free(worker);
}

void worker_add(struct worker *worker, struct job *job) {
    pthread_mutex_lock(&worker->lock);
    push(&worker->waiting, job);
    worker->started = worker->started || pthread_create(&worker->thread, NULL, run, worker) == 0;
    if (worker->started)
        pthread_cond_broadcast(&worker->changed);
    else
        work_off(worker); /* slow is better than never */
    pthread_mutex_unlock(&worker->lock);
}

struct disposal {
    struct job job;
    void (*destroy)(void *thing);
    void *thing;
};

static void dispose(struct job *job) {
    struct disposal *disposal = (struct disposal *)job;
    disposal->destroy(disposal->thing);
    free(disposal);
}

void worker_discard(struct worker *worker, void (*destroy)(void *thing), void *thing) {
    if (!thing)
        return;
    struct disposal *disposal = malloc(sizeof *disposal);
    if (!disposal)
        abort(); /* as an arena does */
    *disposal = (struct disposal){{.work = dispose}, destroy, thing};
    worker_add(worker, &disposal->job);
}

void worker_finish(struct worker *worker) {
    do {
        pthread_mutex_lock(&worker->lock);
        while (worker->working || worker->waiting.first)
            pthread_cond_wait(&worker->changed, &worker->lock);
        pthread_mutex_unlock(&worker->lock);
    } while (report_one(worker));
}
