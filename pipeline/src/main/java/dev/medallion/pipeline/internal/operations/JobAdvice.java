package dev.medallion.pipeline.internal.operations;

/** What a command found of one job, and what is to be done about it. */
public record JobAdvice(String job, String action, String reason) {}
