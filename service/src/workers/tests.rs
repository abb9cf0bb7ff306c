use tokio_stream::StreamExt;
use tonic::Code;

use super::*;

fn workers(adjust: impl FnOnce(&mut Limits)) -> Workers {
    let mut limits = Limits::default();
    adjust(&mut limits);
    Workers::new(limits).unwrap()
}

/// Stands for an evaluation that ends only when it is cancelled.
fn endless(job: &Job, _: Emit<()>) -> Result<()> {
    let cancelled = (0..20_000).any(|_| {
        thread::sleep(Duration::from_millis(1));
        job.cancel.is_cancelled()
    });
    if cancelled { Err(Fault::cancelled()) } else { Ok(()) }
}

fn flood(_: &Job, emit: Emit<()>) -> Result<()> {
    (0..1000).try_for_each(|_| emit(()))
}

fn reason<T>(outcome: Result<T, Status>) -> String {
    outcome.err().unwrap().metadata().get(xpaccel_proto::REASON_TRAILER).unwrap().to_str().unwrap().to_owned()
}

async fn until_idle(workers: &Workers) {
    for _ in 0..1000 {
        if workers.running() == 0 {
            return;
        }
        tokio::time::sleep(TICK).await;
    }
    panic!("a job is still running");
}

const TICK: Duration = Duration::from_millis(10);

#[tokio::test]
async fn a_panic_ends_one_call() {
    let workers = workers(|_| {});
    let failed = workers.run::<()>(Ticket::default(), Kind::Query, |_, _| panic!("on purpose")).await;
    assert_eq!(failed.err().unwrap().code(), Code::Internal);
    let next = workers.run(Ticket::default(), Kind::Query, |_, _| Ok(7)).await;
    assert_eq!(next.unwrap().into_first().unwrap(), 7);
}

#[tokio::test]
async fn a_deadline_and_the_time_limit_stop_the_work() {
    let workers = workers(|limits| limits.max_query_time = 20 * TICK);
    let mut ticket = Ticket::default();
    ticket.deadline = Some(Instant::now());
    assert_eq!(reason(workers.run(ticket, Kind::Query, endless).await), "DEADLINE");
    assert_eq!(reason(workers.run(Ticket::default(), Kind::Query, endless).await), "TIME_LIMIT");
}

#[tokio::test]
async fn a_client_that_leaves_stops_the_work() {
    let workers = workers(|_| {});
    let call = workers.run(Ticket::default(), Kind::Query, |job, emit| emit(()).and_then(|()| endless(job, emit)));
    let replies = call.await.unwrap();
    assert_eq!(workers.running(), 1);
    drop(replies);
    until_idle(&workers).await;
}

#[tokio::test]
async fn a_reader_that_stalls_is_dropped_and_its_wait_is_not_evaluation() {
    let workers = workers(|limits| (limits.max_query_time, limits.stall_timeout) = (50 * TICK, 80 * TICK));
    let replies = workers.run(Ticket::default(), Kind::Query, flood).await.unwrap();
    until_idle(&workers).await;
    assert_eq!(reason(replies.collect::<Result<Vec<()>, Status>>().await), "CLIENT_STALLED");
}

#[tokio::test]
async fn long_calls_beyond_their_limit_are_refused_while_short_ones_pass() {
    let workers = workers(|limits| limits.max_long_calls = 1);
    let long = || Box::pin(workers.run(Ticket::default(), Kind::Query, endless));
    let (mut first, mut second) = (long(), long());
    let (refused, survivor) = tokio::select! {
        refused = &mut first => (refused, second),
        refused = &mut second => (refused, first),
    };
    assert_eq!(reason(refused), "OVERLOADED");
    assert!(workers.run(Ticket::default(), Kind::Query, |_, _| Ok(())).await.is_ok());
    workers.close();
    assert_eq!(reason(survivor.await), "SHUTTING_DOWN");
}

#[tokio::test]
async fn a_burst_leaves_a_bounded_number_of_threads() {
    let workers = Arc::new(workers(|_| {}));
    let burst = workers.0.max_idle + 32;
    let all_started = Arc::new(std::sync::Barrier::new(burst));
    let mut calls = tokio::task::JoinSet::new();
    for _ in 0..burst {
        let (workers, all_started) = (workers.clone(), all_started.clone());
        let wait = move |job: &Job, _: Emit<_>| Ok(job.wait_for_store(|| all_started.wait().is_leader()));
        calls.spawn(async move { workers.run(Ticket::default(), Kind::Query, wait).await.is_ok() });
    }
    assert_eq!(calls.join_all().await, vec![true; burst]);
    until_idle(&workers).await;
    assert!(workers.0.state.lock().idle <= workers.0.max_idle);
}
