//! The choice of a subfield, and of the points over it, that makes a scheme shortest.

/// Where to evaluate: `counts[j - 1]` points of degree j over the subfield of degree `subfield`.
#[derive(Clone)]
pub(super) struct Plan {
    pub(super) subfield: u32,
    pub(super) counts: Vec<usize>,
    /// The products over the prime field.
    pub(super) cost: usize,
}

/// Forms, a bit for each digit, that are fewer than any plain points give. Those of GF(2^5) are Montgomery's (2005).
/// Those of GF(2^7) take the points 0 and infinity twice, and 1 and all points of degree 2 and 3 once.
pub(super) fn listed_forms(prime: u64, degree: u32) -> Option<&'static [u64]> {
    match (prime, degree) {
        (2, 5) => Some(&[0x01, 0x02, 0x08, 0x10, 0x03, 0x11, 0x18, 0x0d, 0x16, 0x17, 0x1b, 0x1d, 0x1f]),
        (2, 7) => Some(&[
            0x01, 0x02, 0x03, 0x40, 0x20, 0x60, 0x7f, 0x6d, 0x36, 0x5b, 0x69, 0x3a, 0x74, 0x53, 0x1d, 0x4e, 0x39, 0x72,
            0x5c, 0x4b, 0x65, 0x2e,
        ]),
        _ => None,
    }
}

pub(super) fn best_plan(prime: u64, degree: u32) -> Plan {
    /// Points and subfields of higher degrees than these are never among the cheapest.
    const LARGEST_POINT: u32 = 10;
    const LARGEST_SUBFIELD: u32 = 4;
    let mut plans = vec![Plan { subfield: 1, counts: Vec::new(), cost: 1 }];
    for next in (2..degree.min(LARGEST_POINT + 1)).chain((degree > 1).then_some(degree)) {
        let subfields = (1..next.min(LARGEST_SUBFIELD + 1)).filter(|subfield| next.is_multiple_of(*subfield));
        let options = subfields.filter_map(|subfield| plan_over(prime, subfield, next, &plans));
        let listed = listed_forms(prime, next).map(|forms| Plan { subfield: 1, counts: Vec::new(), cost: forms.len() });
        plans.push(options.chain(listed).min_by_key(|plan| plan.cost).expect("the prime field has points enough"));
    }
    plans.pop().expect("the list starts with the prime field")
}

/// The cheapest points whose degrees add up to more than a product's. `smaller[k - 1]` is the plan of GF(p^k).
fn plan_over(prime: u64, subfield: u32, degree: u32, smaller: &[Plan]) -> Option<Plan> {
    let needed = (2 * degree / subfield - 1) as usize;
    let degrees = smaller.len() / subfield as usize;
    let mut cheapest: Vec<Option<Plan>> = vec![None; needed + 1];
    cheapest[0] = Some(Plan { subfield, counts: vec![0; degrees], cost: 0 });
    let mut finite_points = vec![0; degrees + 1];
    for point_degree in 1..=degrees {
        let elements = prime.pow(subfield * point_degree as u32);
        let lower_degrees = (1..point_degree).filter(|j| point_degree % j == 0);
        let in_subfields: u64 = lower_degrees.map(|j| j as u64 * finite_points[j]).sum();
        finite_points[point_degree] = (elements - in_subfields) / point_degree as u64;
        let point_cost = smaller[subfield as usize * point_degree - 1].cost;
        let with_infinity = finite_points[point_degree] + u64::from(point_degree == 1);
        for _ in 0..with_infinity.min(needed.div_ceil(point_degree) as u64) {
            for reached in (1..=needed).rev() {
                let Some(before) = &cheapest[reached.saturating_sub(point_degree)] else { continue };
                if cheapest[reached].as_ref().is_none_or(|plan| before.cost + point_cost < plan.cost) {
                    let mut plan = Plan { cost: before.cost + point_cost, ..before.clone() };
                    plan.counts[point_degree - 1] += 1;
                    cheapest[reached] = Some(plan);
                }
            }
        }
    }
    cheapest.pop().flatten()
}
