//! Robust losses, which limit the pull of outliers.
//!
//! With a loss ρ the fit term is ½ Σ ρ(Fᵢ²) in place of ½ Σ Fᵢ². The scale C of the built-in
//! losses is SciPy's `f_scale`: residuals well below C count as in least squares.

use proxlm_operators::{Error, Result};

/// A function ρ of the squared residual, which is 0 at 0 and never decreases.
pub trait Loss {
    /// ρ(z) for z = Fᵢ². It must keep its relative accuracy for small z.
    fn value(&self, squared: f64) -> f64;

    /// ρ′(z).
    fn slope(&self, squared: f64) -> f64;

    /// Checks the loss's arguments before a solve.
    ///
    /// # Errors
    /// An error that names the argument at fault.
    fn validate(&self) -> Result<()> {
        Ok(())
    }
}

impl<L: Loss + ?Sized> Loss for Box<L> {
    fn value(&self, squared: f64) -> f64 {
        (**self).value(squared)
    }

    fn slope(&self, squared: f64) -> f64 {
        (**self).slope(squared)
    }

    fn validate(&self) -> Result<()> {
        (**self).validate()
    }
}

/// Defines the loss ρ(z) = C²·φ(z/C²) from φ and φ′.
macro_rules! scaled_loss {
    ($(#[$doc:meta])* $name:ident, |$u:ident| $value:expr, $slope:expr) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub struct $name {
            scale: f64,
        }

        impl $name {
            /// The loss with scale C, in the units of the weighted residuals.
            pub fn new(scale: f64) -> Self {
                Self { scale }
            }
        }

        impl Loss for $name {
            fn value(&self, squared: f64) -> f64 {
                let $u = squared / self.scale.powi(2);
                self.scale.powi(2) * $value
            }

            fn slope(&self, squared: f64) -> f64 {
                let $u = squared / self.scale.powi(2);
                $slope
            }

            fn validate(&self) -> Result<()> {
                if self.scale > 0.0 && self.scale.powi(2).is_normal() {
                    return Ok(());
                }
                let reason = format!("it must be between 1e-150 and 1e150, not {:?}", self.scale);
                Err(Error::invalid("loss scale", reason))
            }
        }
    };
}

scaled_loss!(
    /// Quadratic up to |Fᵢ| = C and linear beyond: ρ = Fᵢ², then 2C|Fᵢ| − C².
    Huber,
    |u| if u <= 1.0 { u } else { 2.0 * u.sqrt() - 1.0 },
    if u <= 1.0 { 1.0 } else { u.sqrt().recip() }
);

scaled_loss!(
    /// A smooth form of [`Huber`]: ρ = 2C²(√(1 + Fᵢ²/C²) − 1).
    SoftL1,
    |u| 2.0 * u / ((1.0 + u).sqrt() + 1.0),
    (1.0 + u).sqrt().recip()
);

scaled_loss!(
    /// ρ = C² ln(1 + Fᵢ²/C²). It all but ignores gross outliers, but adds local minima.
    Cauchy,
    |u| u.ln_1p(),
    (1.0 + u).recip()
);
