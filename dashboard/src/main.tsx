import { QueryClientProvider } from "@tanstack/react-query";
import { StrictMode } from "react";
import { createRoot } from "react-dom/client";
import { RouterProvider } from "react-router/dom";
import { queryClient } from "./api/hooks";
import { router } from "./app/routes";
import { applyTheme, savedTheme } from "./app/theme";
import "./styles/base.css";
import "./styles/controls.css";
import "./styles/layout.css";
import "./styles/shell.css";
import "./styles/data.css";
import "./styles/charts.css";
import "./styles/list.css";
import "./styles/flags.css";
import "./styles/rules.css";
import "./styles/changes.css";
import "./styles/rollouts.css";

applyTheme(savedTheme());

createRoot(document.getElementById("root")!).render(
  <StrictMode>
    <QueryClientProvider client={queryClient}>
      <RouterProvider router={router} />
    </QueryClientProvider>
  </StrictMode>,
);
