//! Does the runs that are on offer, and hands their records to the search.

use std::sync::MutexGuard;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use retwin_lts::LimitReached;

use super::network::Network;
use super::offers::{MOST_RECORDED_BYTES, Offer, PATIENCE, Record, Status, Task, lock, try_lock};

impl Network {
    /// Records the last task on offer, unless another thread has it. False if there is none, or no room.
    pub(crate) fn do_an_offer(&self) -> bool {
        let Some(offer) = self.offers.take_last() else { return false };
        if let Some(mut status) = try_lock(&offer.status)
            && matches!(*status, Status::Open)
        {
            *status = self.record(&offer).map_or(Status::Closed, Status::Recorded);
        }
        true
    }

    fn record(&self, offer: &Offer) -> Option<Record> {
        let Task { slot, cause } = offer.task;
        let all_bytes = &self.offers.recorded_bytes;
        let mut record = Record { endings: Vec::new(), bytes: 0, all_bytes: all_bytes.clone() };
        let result = self.each_run(self.actor(slot), cause, Some(&offer.is_withdrawn), |run| {
            let ending = run.ending().into_owned();
            let bytes = ending.bytes();
            record.bytes += bytes;
            record.endings.push(ending);
            if all_bytes.fetch_add(bytes, Relaxed) + bytes > MOST_RECORDED_BYTES {
                return Err(LimitReached::Memory(MOST_RECORDED_BYTES).into());
            }
            Ok(())
        });
        result.is_ok().then_some(record)
    }

    /// Calls `finish` with the record of `task` if there is one, while no other thread works on that offer.
    pub(super) fn claim<T>(&self, task: Task, finish: impl FnOnce(Option<Record>) -> T) -> T {
        let offered = lock(&self.offers.board).by_task.get(&task).cloned();
        let Some(offer) = offered else { return finish(None) };
        let mut status = self.wait_for(&offer);
        let result = match std::mem::replace(&mut *status, Status::Closed) {
            Status::Recorded(record) => finish(Some(record)),
            Status::Open | Status::Closed => finish(None),
        };
        lock(&self.offers.board).by_task.remove(&task);
        result
    }

    /// Does other offers meanwhile.
    fn wait_for<'o>(&self, offer: &'o Offer) -> MutexGuard<'o, Status> {
        let mut idle_since = None;
        loop {
            if let Some(status) = try_lock(&offer.status) {
                return status;
            }
            if self.do_an_offer() {
                idle_since = None;
            } else if idle_since.get_or_insert_with(Instant::now).elapsed() < PATIENCE {
                std::thread::yield_now();
            } else {
                return lock(&offer.status);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use retwin_lts::{Budget, Limits};
    use retwin_model::Model;
    use retwin_text::Span;

    use super::*;
    use crate::rebec::{LocalId, SlotId};

    const SLOT: SlotId = SlotId::new(0);

    /// One rebec after its constructor, with `work(1)` and `work(2)` on offer. All of `body` is marked.
    fn offering(variables: &str, body: &str) -> (Arc<Network>, LocalId) {
        let start = format!(
            "reactiveclass A(9) {{ statevars {{ {variables} }} A() {{ self.work(1); self.work(2); }} msgsrv work(int k) {{"
        );
        let model = Model::parse(&format!("{start} {body} }} }} main {{ A a():(); }}")).unwrap();
        let model = model.marking(vec![Span::new(start.len(), start.len() + body.len() + 2)]);
        let network = Network::new(&model, None, None, &Budget::start(&Limits::new().threads(1)));
        let local = network.construct(network.actor(SLOT)).ok().unwrap().0[0].next;
        let mut tasks = Vec::new();
        network.heavy_tasks(SLOT, local, &mut tasks);
        assert_eq!(tasks.len(), 2);
        network.offer_without_helpers(&tasks);
        (network, local)
    }

    fn recorded_bytes(network: &Network) -> usize {
        network.offers.recorded_bytes.load(Relaxed)
    }

    /// The first variable after each step.
    fn results(network: &Network, local: LocalId) -> Option<Vec<i64>> {
        let actor = network.actor(SLOT);
        let steps = network.steps(actor, local).ok()?;
        Some(steps.iter().map(|step| actor.fields.key(actor.local(step.next).fields.index())[0]).collect())
    }

    const SUM: &str = "for (int i = 0; i < 100; i++) n += k; n += ?(0, 1); self.work(n);";

    #[test]
    fn a_record_leaves_no_trace_until_it_is_needed() {
        let (network, local) = offering("int n;", SUM);
        let actor = network.actor(SLOT);
        let traces = || {
            let is_marked = network.machine.ran_marked.load(Relaxed);
            (actor.fields.len(), actor.payloads.len(), network.meter().bytes(), is_marked)
        };
        let before = traces();
        while network.do_an_offer() {}
        assert!(recorded_bytes(&network) > 0);
        assert_eq!(traces(), before);

        assert_eq!(results(&network, local), Some(vec![100, 101, 200, 201]));
        assert_eq!((before.3, traces().3, recorded_bytes(&network)), (false, true, 0));
    }

    #[test]
    fn withdrawing_frees_records_and_breaks_runs_off() {
        let (network, local) = offering("int n;", "for (int i = 0; i < 5000; i++) n += k;");
        assert!(network.do_an_offer());
        let taken = network.offers.take_last().unwrap();
        assert!(network.record(&taken).is_some());

        network.offer_without_helpers(&[]);
        assert!(network.record(&taken).is_none());
        assert_eq!(recorded_bytes(&network), 0);
        assert_eq!(results(&network, local), Some(vec![5000, 10_000]));
    }

    #[test]
    fn the_search_does_itself_what_fails_or_is_too_large_to_record() {
        let choices = "?(0, 1) + ".repeat(7);
        for (variables, body, expected) in [
            ("int n;", "assertion(k < 0);".to_owned(), None),
            ("int n; int[10000] more;", format!("n = 0 * ({choices} 0) + k;"), Some(vec![1, 2])),
        ] {
            let (network, local) = offering(variables, &body);
            while network.do_an_offer() {}
            assert_eq!(recorded_bytes(&network), 0);
            assert_eq!(results(&network, local), expected);
        }
    }
}
