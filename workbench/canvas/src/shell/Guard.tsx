import { Component, type ReactNode } from "react";
import { Button } from "./ui";

/** Keeps a fault in one part of the page from blanking the rest. */
export class Guard extends Component<{ children: ReactNode }, { failed: boolean }> {
  state = { failed: false };

  static getDerivedStateFromError() {
    return { failed: true };
  }

  render() {
    if (!this.state.failed) return this.props.children;
    return (
      <p className="empty" role="alert">
        This part could not be drawn. <Button onClick={() => this.setState({ failed: false })}>Try again</Button>
      </p>
    );
  }
}
