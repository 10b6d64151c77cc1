//! The operators and functions of formulas.

/// An operator or a function.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Function {
    Unary(Unary),
    Binary(Binary),
    Ternary(Ternary),
}

impl Function {
    /// The number of its arguments.
    pub fn arity(self) -> usize {
        match self {
            Self::Unary(_) => 1,
            Self::Binary(_) => 2,
            Self::Ternary(_) => 3,
        }
    }

    /// The function with this name.
    pub fn named(name: &str) -> Option<Self> {
        FUNCTIONS.iter().find(|(known, _)| *known == name).map(|&(_, function)| function)
    }
}

/// The functions of one value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unary {
    Negate,
    Exp,
    Expm1,
    Log,
    Log1p,
    Log2,
    Log10,
    Sqrt,
    Cbrt,
    Abs,
    Sign,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Asinh,
    Acosh,
    Atanh,
    Erf,
    Erfc,
    Not,
    Floor,
    Ceil,
    Round,
    Sinc,
    Gamma,
    LogGamma,
    BesselJ0,
    BesselJ1,
}

/// The operators, and the functions of two values.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Atan2,
    Min,
    Max,
    Modulo,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Equal,
    Unequal,
    And,
    Or,
}

/// How tightly operators bind, from the loosest.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Level {
    Or,
    And,
    Comparison,
    Sum,
    Product,
}

impl Level {
    /// The level of an operator that stands between its operands, other than a power.
    pub fn of(operator: Binary) -> Self {
        match operator {
            Binary::Or => Self::Or,
            Binary::And => Self::And,
            Binary::Add | Binary::Subtract => Self::Sum,
            Binary::Multiply | Binary::Divide => Self::Product,
            _ => Self::Comparison,
        }
    }
}

/// The functions of three values.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ternary {
    If,
    Voigt,
}

/// The functions, by each of their names.
pub const FUNCTIONS: &[(&str, Function)] = &[
    ("exp", Function::Unary(Unary::Exp)),
    ("expm1", Function::Unary(Unary::Expm1)),
    ("log", Function::Unary(Unary::Log)),
    ("ln", Function::Unary(Unary::Log)),
    ("log1p", Function::Unary(Unary::Log1p)),
    ("log2", Function::Unary(Unary::Log2)),
    ("log10", Function::Unary(Unary::Log10)),
    ("sqrt", Function::Unary(Unary::Sqrt)),
    ("cbrt", Function::Unary(Unary::Cbrt)),
    ("abs", Function::Unary(Unary::Abs)),
    ("sign", Function::Unary(Unary::Sign)),
    ("sin", Function::Unary(Unary::Sin)),
    ("cos", Function::Unary(Unary::Cos)),
    ("tan", Function::Unary(Unary::Tan)),
    ("asin", Function::Unary(Unary::Asin)),
    ("acos", Function::Unary(Unary::Acos)),
    ("atan", Function::Unary(Unary::Atan)),
    ("arcsin", Function::Unary(Unary::Asin)),
    ("arccos", Function::Unary(Unary::Acos)),
    ("arctan", Function::Unary(Unary::Atan)),
    ("sinh", Function::Unary(Unary::Sinh)),
    ("cosh", Function::Unary(Unary::Cosh)),
    ("tanh", Function::Unary(Unary::Tanh)),
    ("asinh", Function::Unary(Unary::Asinh)),
    ("acosh", Function::Unary(Unary::Acosh)),
    ("atanh", Function::Unary(Unary::Atanh)),
    ("arcsinh", Function::Unary(Unary::Asinh)),
    ("arccosh", Function::Unary(Unary::Acosh)),
    ("arctanh", Function::Unary(Unary::Atanh)),
    ("erf", Function::Unary(Unary::Erf)),
    ("erfc", Function::Unary(Unary::Erfc)),
    ("pow", Function::Binary(Binary::Power)),
    ("atan2", Function::Binary(Binary::Atan2)),
    ("arctan2", Function::Binary(Binary::Atan2)),
    ("min", Function::Binary(Binary::Min)),
    ("max", Function::Binary(Binary::Max)),
    ("floor", Function::Unary(Unary::Floor)),
    ("ceil", Function::Unary(Unary::Ceil)),
    ("round", Function::Unary(Unary::Round)),
    ("sinc", Function::Unary(Unary::Sinc)),
    ("gamma", Function::Unary(Unary::Gamma)),
    ("lgamma", Function::Unary(Unary::LogGamma)),
    ("besselj0", Function::Unary(Unary::BesselJ0)),
    ("besselj1", Function::Unary(Unary::BesselJ1)),
    ("mod", Function::Binary(Binary::Modulo)),
    ("if", Function::Ternary(Ternary::If)),
    ("voigt", Function::Ternary(Ternary::Voigt)),
];
