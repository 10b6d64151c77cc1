//! Any text is an error, or a formula whose two sides each leave one value on a stack.
#![no_main]

use proxlm_data::formula::{bind::Binding, parse::parse, syntax::Term};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(formula) = parse(text) else { return };
    for side in [&formula.response, &formula.model] {
        let depth = side.terms.iter().try_fold(0_usize, |depth, term| match term {
            Term::Number(_) | Term::Name(_) => Some(depth + 1),
            Term::Unary(_) => depth.checked_sub(1).map(|rest| rest + 1),
            Term::Binary(_) => depth.checked_sub(2).map(|rest| rest + 1),
        });
        assert_eq!(depth, Some(1));
    }
    let columns = ["t", "y", "Dose Rate", "µ", "", "z", "z"].map(str::to_owned);
    if let Ok(binding) = Binding::new(&formula, &columns, &["T"]) {
        // This panics if a name was left unbound.
        formula.response.names().chain(formula.model.names()).for_each(|n| _ = binding.symbol(n));
    }
});
