//! The proof of a distance, by Brouwer and Zimmermann's method.
//!
//! Once all sums of up to w rows of an information set have been weighed, any other word has more than w entries there.
//! With several sets that hardly overlap, those bounds add up.

use std::time::Instant;

use super::information_set::InformationSet;
use super::search::{Search, Task};
use crate::error::{Error, Result, Setting, message};
use crate::kernel::Term;

/// Without a time of its own, a proof that would take longer than this is refused.
const USUAL_SECONDS_ALLOWED: f64 = 3600.0;
/// So long a proof on one thread is worth a full search first, for a lighter word shortens it.
const SECONDS_WORTH_A_SEARCH: f64 = 0.5;
const SECONDS_WORTH_A_NOTICE: f64 = 10.0;
/// The steps that fit in this time are taken before the rest is judged, and show the machine's speed.
const SECONDS_OF_SAMPLE: f64 = 2.0;
/// A shorter sample shows little but the time to start a step.
const LEAST_SECONDS_OF_SAMPLE: f64 = 0.05;
const COMPLETIONS_BETWEEN_LOOKS: u32 = 1024;

/// One information set of the proof.
struct Member {
    /// The exchanges that make it of the one before.
    exchanges: Vec<(usize, usize)>,
    /// How many of its columns belong to earlier sets too.
    overlap: usize,
    /// All sums of up to so many of its rows have been weighed.
    weighed: usize,
}

/// Each next set takes in as many columns as it can that no earlier one has.
fn members(first: &InformationSet, search: &Search<'_>) -> Vec<Member> {
    let (mut set, rows) = (first.clone(), first.inside.len());
    let mut members = vec![Member { exchanges: Vec::new(), overlap: 0, weighed: 0 }];
    let mut unused: Vec<usize> = (0..set.outside.len()).collect();
    // Beyond this, the members would have more rows than the code has words.
    let most = (first.field.order() as f64).powi(rows as i32) / rows as f64;
    while (members.len() as f64) < most && !search.is_cut_short() {
        let mut exchanges = Vec::new();
        for row in (0..rows).take_while(|_| !search.is_cut_short()) {
            if let Some(place) = unused.iter().rposition(|&col| set.tableau.get(row, col) != 0) {
                exchanges.push((row, unused.swap_remove(place)));
                set.exchange(row, exchanges[exchanges.len() - 1].1);
            }
        }
        if exchanges.is_empty() {
            break;
        }
        members.push(Member { overlap: rows - exchanges.len(), exchanges, weighed: 0 });
    }
    members
}

/// The sums of so many `terms` of the rows of one member.
#[derive(Clone, Copy)]
struct Step {
    member: usize,
    terms: usize,
}

struct Proof<'a> {
    search: &'a Search<'a>,
    first: &'a InformationSet,
    members: Vec<Member>,
    /// The weight of every word is a multiple of this.
    divisor: usize,
}

impl Proof<'_> {
    /// The steps after which no word can be lighter than the one in hand.
    fn steps_left(&self) -> Vec<Step> {
        // The sums of all sizes of one member are the whole code, which may have few words.
        let sizes = self.members[0].weighed + 1..=self.first.inside.len();
        let (of_first, in_turns) = (sizes.map(|terms| Step { member: 0, terms }), self.steps_in_turns());
        let most = self.sums_of(&in_turns);
        let is_less = of_first.clone().try_fold(0.0, |sum, step| Some(sum + self.sums(step)).filter(|&sum| sum < most));
        if is_less.is_some() { of_first.collect() } else { in_turns }
    }

    /// The members take turns, and each turn raises the bound on the words not yet seen.
    fn steps_in_turns(&self) -> Vec<Step> {
        let share = |member: &Member, weighed: usize| (weighed + 1).saturating_sub(member.overlap);
        let mut weighed: Vec<usize> = self.members.iter().map(|member| member.weighed).collect();
        let mut bound: usize = self.members.iter().map(|member| share(member, member.weighed)).sum();
        let (mut steps, weight, rows) = (Vec::new(), self.search.weight(), self.first.inside.len());
        for terms in 1..=rows {
            for (index, member) in self.members.iter().enumerate().filter(|(_, member)| share(member, terms) > 0) {
                if bound.next_multiple_of(self.divisor) >= weight || weighed[0] == rows {
                    return steps;
                } else if weighed[index] < terms {
                    steps.extend((weighed[index] + 1..=terms).map(|terms| Step { member: index, terms }));
                    bound += share(member, terms) - share(member, weighed[index]);
                    weighed[index] = terms;
                }
            }
        }
        steps
    }

    /// How many sums a step weighs. All multiples of the last row count as one.
    fn sums(&self, Step { terms, .. }: Step) -> f64 {
        let (rows, factors) = (self.first.inside.len(), self.first.field.largest() as f64);
        let factors_of = |term: usize| if term == 0 || term + 1 == terms { 1.0 } else { factors };
        (0..terms).map(|term| (rows - term) as f64 / (term + 1) as f64 * factors_of(term)).product()
    }

    /// All that the steps weigh, or infinity beyond the range of a float.
    fn sums_of(&self, steps: &[Step]) -> f64 {
        let add = |sum: f64, &step: &Step| Some(sum + self.sums(step)).filter(|sum| sum.is_finite());
        steps.iter().try_fold(0.0, add).unwrap_or(f64::INFINITY)
    }

    fn weigh(&self, set: &InformationSet, terms: usize) -> Result<()> {
        let rows = set.inside.len();
        // A task is the first rows of its sums: at most two, and never the last.
        let fixed = (terms - 1).min(2);
        self.search.share(
            (rows as u64).pow(fixed as u32),
            || set.clone(),
            |set, task| {
                let both = [(task.index / rows as u64) as usize, (task.index % rows as u64) as usize];
                let leading = &both[2 - fixed..];
                if leading.is_sorted_by(|a, b| a < b) {
                    let mut sums =
                        Sums { set, task, leading, terms, chosen: Vec::new(), completions: 0, unreported: 0.0 };
                    sums.weigh();
                    sums.task.advance(sums.unreported);
                }
            },
        )
    }
}

/// The sums of one task.
struct Sums<'a> {
    set: &'a mut InformationSet,
    task: Task<'a>,
    leading: &'a [usize],
    terms: usize,
    chosen: Vec<Term>,
    completions: u32,
    unreported: f64,
}

impl Sums<'_> {
    /// Weighs all sums that begin with the chosen terms. Returns whether to go on.
    fn weigh(&mut self) -> bool {
        let (rows, place) = (self.set.inside.len(), self.chosen.len());
        let next = self.chosen.last().map_or(0, |&(row, _)| row + 1);
        if place + 1 == self.terms {
            return self.complete(rows - next);
        }
        let candidates = self.leading.get(place).map_or(next..rows, |&row| row..row + 1);
        // A multiple of a word weighs the same, so the first factor is 1.
        let factors = 1..=if place == 0 { 1 } else { self.set.field.largest() };
        let room = rows + place + 1 - self.terms;
        (candidates.start..candidates.end.min(room)).all(|row| {
            factors.clone().all(|factor| {
                self.chosen.push((row, factor));
                let goes_on = self.weigh();
                self.chosen.pop();
                goes_on
            })
        })
    }

    /// Weighs the sums of the chosen terms and each of the `later` rows. Returns whether to go on.
    fn complete(&mut self, later: usize) -> bool {
        let below = self.task.below.saturating_sub(self.terms);
        if let Some(last) = self.set.tableau.lightest_completion(&self.chosen, below) {
            self.task.offer(self.set.word(&[&self.chosen, &last.terms[..]].concat()));
        }
        self.unreported += later as f64;
        self.completions = (self.completions + 1) % COMPLETIONS_BETWEEN_LOOKS;
        if self.completions == 0 {
            self.task.advance(std::mem::take(&mut self.unreported));
        }
        self.completions != 0 || !self.task.is_needless()
    }
}

fn in_words(seconds: f64) -> String {
    let units = [("years", 31_557_600.0), ("days", 86_400.0), ("hours", 3600.0), ("minutes", 60.0), ("seconds", 1.0)];
    match units.into_iter().map(|(unit, length)| (unit, seconds / length)).find(|&(_, count)| count >= 2.0) {
        Some((_, count)) if count.is_infinite() => "more than 10^300 years".into(),
        Some((unit, count)) if count >= 1e6 => format!("about 10^{:.0} {unit}", count.log10()),
        Some((unit, count)) => format!("about {count:.0} {unit}"),
        None => "about a second".into(),
    }
}

/// Weighs sums until none can be lighter than the search's word, and says whether it got that far. Before a long proof
/// it calls `search_fully`, and refuses one that would take longer than is allowed.
pub(super) fn prove(
    search: &Search<'_>,
    first: &InformationSet,
    search_fully: impl FnOnce() -> Result<()>,
) -> Result<bool> {
    let is_even = |row: usize| first.word(&[(row, 1)]).len().is_multiple_of(2);
    let divisor = if first.field.order() == 2 && (0..first.inside.len()).all(is_even) { 2 } else { 1 };
    let mut proof = Proof { search, first, members: members(first, search), divisor };
    let multiples = first.field.largest().min(first.outside.len() as u64 + 2) as f64;
    let nominal_seconds = multiples * first.seconds_a_row();
    // No clock decides this, since the word that is found depends on it.
    if proof.sums_of(&proof.steps_left()) * nominal_seconds > SECONDS_WORTH_A_SEARCH {
        search_fully()?;
    }
    let (mut set, mut at_member) = (first.clone(), 0);
    let (mut planned_for, mut steps) = (None, Vec::new().into_iter());
    let (started, mut sums_done, mut is_announced) = (Instant::now(), 0.0, false);
    loop {
        if planned_for != Some(search.weight()) {
            (planned_for, steps) = (Some(search.weight()), proof.steps_left().into_iter());
            search.progress().begin("proving", Some(proof.sums_of(steps.as_slice())));
        }
        let Some(&step) = steps.as_slice().first() else { return Ok(true) };
        if search.is_cut_short() || search.weight() <= search.enough {
            return search.progress().require_wanted().map(|()| false);
        }
        let seconds = started.elapsed().as_secs_f64();
        let is_sampled =
            seconds > LEAST_SECONDS_OF_SAMPLE && sums_done * nominal_seconds > LEAST_SECONDS_OF_SAMPLE / 10.0;
        let seconds_a_sum = if is_sampled { seconds / sums_done } else { nominal_seconds / search.threads as f64 };
        if !is_announced && seconds + proof.sums(step) * seconds_a_sum > SECONDS_OF_SAMPLE {
            is_announced = true;
            announce(search, proof.sums_of(steps.as_slice()) * seconds_a_sum)?;
        }
        if step.member < at_member {
            (set, at_member) = (first.clone(), 0);
        }
        let exchanges = proof.members[at_member + 1..=step.member].iter().flat_map(|member| &member.exchanges);
        exchanges.for_each(|&(row, col)| set.exchange(row, col));
        at_member = step.member;

        proof.weigh(&set, step.terms)?;
        sums_done += proof.sums(step);
        // A step that may have been left unfinished proves nothing.
        if !search.is_cut_short() && search.weight() > search.enough {
            proof.members[step.member].weighed = step.terms;
            steps.next();
        }
    }
}

/// Says how long the rest of a proof will take, or refuses it.
fn announce(search: &Search<'_>, seconds: f64) -> Result<()> {
    let (weight, time) = (search.weight(), in_words(seconds));
    let allowed = search.time.map_or(USUAL_SECONDS_ALLOWED, |time| time.saturating_sub(search.elapsed()).as_secs_f64());
    if seconds > allowed {
        return Err(Error::input(message!(
            "the distance is at most {}, and proving that would take {}; allow that with {}, or leave out {}",
            weight.to_string(),
            time,
            Setting::Seconds,
            Setting::Exact
        )));
    } else if seconds > SECONDS_WORTH_A_NOTICE {
        (search.engine.workspace.notify)(
            format!("the distance is at most {weight}, and proving that will take {time}").into(),
        );
    }
    Ok(())
}
