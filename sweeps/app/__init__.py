"""The local web app: pages that edit an ordinary study, run it, and show the library's answer."""
