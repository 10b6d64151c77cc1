//! Any text is an error, or a formula whose two sides each leave one value on a stack.
#![no_main]

use proxlm_data::formula::parse::{parse, parse_expression, parse_relation};
use proxlm_data::formula::{bind::Binding, syntax::Term};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let _ = (parse_expression(text), parse_relation(text));
    let Ok(formula) = parse(text) else { return };
    for side in [&formula.response, &formula.model] {
        let depth = side.terms.iter().try_fold(0_usize, |depth, term| match term {
            Term::Number(_) | Term::Name(_) => Some(depth + 1),
            Term::Apply(function) => depth.checked_sub(function.arity()).map(|rest| rest + 1),
        });
        assert_eq!(depth, Some(1));
    }
    let columns = ["t", "y", "Dose Rate", "µ", "", "z", "z"].map(str::to_owned);
    let _ = Binding::new(&columns, &|j| j == 3).formula(&formula, &["T"]);
});
