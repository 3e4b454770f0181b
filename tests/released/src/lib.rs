//! A program that uses every documented item of the releases before 0.1.2, with the types that it had there.
//!
//! Nothing here runs: the check is that it compiles. If it does not, a user's program would not either, so mend the
//! library and leave these lines as they are. A release adds lines for what is new in it.
#![allow(
    dead_code,
    deprecated,
    irrefutable_let_patterns,
    forgetting_copy_types,
    forgetting_references,
    clippy::all
)]

/// The function takes these arguments and returns this type.
macro_rules! function {
    (const $($signature:tt)*) => { function!(@[const] $($signature)*); };
    (@[$($constness:tt)?] $([$($generics:tt)*])? $($path:ident)::+ ($($name:ident: $type:ty),*) $(-> $result:ty)?) => {
        const _: () = {
            $($constness)? fn call<$($($generics)*)?>($($name: $type),*) {
                let result $(: $result)? = $($path)::+($($name),*);
                std::mem::forget(result);
            }
        };
    };
    ($($signature:tt)*) => { function!(@[] $($signature)*); };
}

/// The struct or variant has these fields, and no others unless `..` follows.
macro_rules! fields {
    ($path:path { $($field:tt: $type:ty),* } $($others:tt)?) => {
        const _: fn() = || {
            use $path as Item;
            if let Item { $($field: _,)* $($others)? } = $crate::any() {}
            $(if let Item { $field: value, .. } = $crate::any() {
                let _: $type = value;
            })*
        };
    };
}

/// The enum has these variants, and no others unless `..` follows.
macro_rules! variants {
    ($path:path { $($variant:ident),* } ..) => {
        const _: fn($path) -> bool = |value| {
            use $path as Item;
            matches!(value, $(Item::$variant { .. })|*)
        };
    };
    ($path:path { $($variant:ident),* }) => {
        const _: fn($path) = |value| {
            use $path as Item;
            let ($(Item::$variant { .. })|*) = value;
        };
    };
}

/// The type has these traits.
macro_rules! implements {
    ($type:ty: $($traits:tt)*) => {
        const _: fn() = || {
            fn require<T: $($traits)*>() {}
            require::<$type>();
        };
    };
}

fn any<T>() -> T {
    unreachable!("this crate is only compiled")
}

mod audio;
mod boards;
mod core;
mod detect;
mod edge;
mod inference;
mod labels;
mod report;
mod station;
mod trainer;
