"""The warnings about the computer and the programs around a run."""

from labnoise.notices.base import WarningKind

DISK_NEARLY_FULL = WarningKind(
    "disk-nearly-full",
    "The run's folder has less free space than the run is expected to need.",
    "Make room, or choose another folder. A run that fills the disk stops, and can be resumed.",
)
NOTIFY_FAILED = WarningKind(
    "notify-failed",
    "The recipe's [notify] command cannot be found, failed, or took too long.",
    "Try the command by hand in the recipe's folder. Its output is in the run's log.",
)
WATCHDOG_REPLACED = WarningKind(
    "watchdog-replaced",
    "The process that switches the bias off after a crash was lost, and another was started.",
    "If this happens again, look for a program that ends processes, or for too little memory.",
)
NOT_ON_THE_PAGE = WarningKind(
    "not-on-the-page",
    "The work's status cannot be written, so the operator's page cannot watch or steer it.",
    "Use a folder that you can write to. 'labnoise safe' still stops the work.",
)
NOT_TRUSTED = WarningKind(
    "not-trusted",
    "A resumed run names a library, a transcript or a command that nobody has agreed to.",
    "If you want it used, resume without --yes and answer the question, or add --trust.",
)
PLAYED_FROM_FILE = WarningKind(
    "played-from-file",
    "The simulated transistor is played from a network file, which holds one bias and no cold FET.",
    "Nothing needs doing. For a part that changes with bias, remove file from [simulation.device].",
)
