//! The proxes that run in a solver's inner loop allocate nothing.

use crate::random::Random;

#[test]
fn separable_and_group_proxes_allocate_nothing() {
    let (mut random, n) = (Random::new(10), 40);
    let mut v = vec![0.0; n];
    for _ in 0..20 {
        let mut all = random.separable(n);
        all.extend(random.norms(n));
        all.push(Box::new(random.max_nonzeros(n)));
        for h in all {
            let mut case = random.case(&h, n);
            let allocated = allocation_counter::measure(|| {
                h.tie_steps(&mut case.steps);
                h.prox(&case.q, 1.0, case.bounds(), &mut v);
                h.prox_with_steps(&case.q, &case.steps, case.bounds(), &mut v);
                assert!(h.value(&v) >= 0.0);
            });
            assert_eq!(allocated.count_total, 0, "{h:?}");
        }
    }
}
