"""What a reader has to tell the user about one file."""

from dataclasses import dataclass, field


@dataclass
class Notes:
    source: str  # the file or the object, as messages name it
    doubts: list[str] = field(default_factory=list)  # `read` issues them as warnings
    remarks: list[str] = field(default_factory=list)  # they end the instance's description

    def about(self, source: str) -> "Notes":
        """Notes on another file of the same call, whose doubts join these."""
        return Notes(source, self.doubts)

    def safe(self, sentence: str) -> None:
        """The file decides it, so the description mentions it and that is all."""
        if sentence not in self.remarks:
            self.remarks.append(sentence)
