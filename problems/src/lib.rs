//! Test problems for proxlm, and readers for their data.
