"""The flash check finds where a video breaks the limit of WCAG 2.3.1 or ITU-R BT.1702."""
