"""The sentences, number formats and colours that pages, mail and commands share."""
