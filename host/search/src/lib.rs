//! Finds the stretches of recordings that are most worth a person's next answers.
