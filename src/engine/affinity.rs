//! Which of the ready tasks a worker gets: an urgent one, and else one that needs the operand that it holds.

use std::collections::BTreeMap;

use super::executor::Vacancy;

/// The weight of the task that the algorithm waits for. All that this one needs weigh as much or more.
pub(super) const AWAITED: f64 = 1e12;

/// For the sake of its operand, a task may go before one that is this many times as heavy.
const MOST_OVERTAKING: f64 = 30.0;

/// What the choice goes by.
#[derive(Clone, Copy)]
pub(super) struct Affinity {
    pub(super) step: usize,
    /// Stands for the operand that the task's worker keeps.
    pub(super) kept: Option<u64>,
    pub(super) weight: f64,
}

/// `ready` has the heaviest task first. `held` are the operands of the running tasks.
pub(super) fn choose<Rank: Copy + Ord>(
    ready: &BTreeMap<Rank, Affinity>,
    vacancy: Vacancy,
    held: impl Iterator<Item = u64>,
) -> Option<Rank> {
    let (&first, heaviest) = ready.iter().next()?;
    let is_urgent = heaviest.weight >= AWAITED;
    let least = if is_urgent { AWAITED } else { heaviest.weight / MOST_OVERTAKING };
    let mut candidates = ready.iter().take_while(|(_, task)| task.weight >= least);
    if let Some((&rank, _)) = candidates.find(|(_, task)| task.kept.is_some() && task.kept == vacancy.kept) {
        return Some(rank);
    } else if is_urgent || heaviest.kept.is_none() {
        return Some(first);
    }
    // The worker has to load an operand, so it takes the one with the most tasks for each worker that has it.
    let mut operands: BTreeMap<u64, (Rank, f64, f64)> = BTreeMap::new();
    for (&rank, task) in ready.iter().filter(|(_, task)| task.step == heaviest.step && task.weight >= least) {
        task.kept.into_iter().for_each(|kept| operands.entry(kept).or_insert((rank, 0.0, 1.0)).1 += 1.0);
    }
    held.for_each(|kept| _ = operands.entry(kept).and_modify(|(.., workers)| *workers += 1.0));
    operands.into_values().max_by(|a, b| (a.1 / a.2).total_cmp(&(b.1 / b.2)).then(b.0.cmp(&a.0))).map(|(rank, ..)| rank)
}

#[test]
fn a_worker_keeps_to_its_operand_unless_a_task_is_urgent() {
    let task = |kept, weight| Affinity { step: 0, kept: Some(kept), weight };
    let mut ready = BTreeMap::from([(1, task(7, 2.0)), (2, task(7, 1.0)), (3, task(8, 1.0)), (4, task(9, 1.0))]);
    let choice = |ready: &BTreeMap<_, _>, kept, held: &[u64]| choose(ready, Vacancy { kept }, held.iter().copied());
    assert_eq!(choice(&ready, Some(9), &[]), Some(4));
    assert_eq!((choice(&ready, None, &[]), choice(&ready, None, &[7, 7, 9])), (Some(1), Some(3)));
    ready.insert(0, task(8, AWAITED));
    assert_eq!(choice(&ready, Some(9), &[]), Some(0));
}
