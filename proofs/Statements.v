(** * What is proved

    This file has the definitions and the statements alone. A reader compares it with the
    paper, and Coq checks the rest: Theorems.v has a proof of each statement under the same name.

    The comment above a statement names its row of theorems.csv. It also has a digest (a hash) of
    that row's formula in Python, as the formula was when the two were last compared.

    The order and the symbols are the paper's, with one change that lets all methods share their
    names. Iteration k computes the trial point y_k from x_k, and then x_{k+1}. For Korpelevich's
    method x_k and y_k are the paper's h_k and u_k, and for Popov's they are its u_k and h_k. *)

From Coq Require Export Reals Utf8_core.
From Coq Require Lra.
Open Scope R_scope.

Notation Statement := Prop (only parsing).

(** ** Numbers

    [S k] is k + 1, [pred k] is k − 1, and [a ^ 2] is a square. *)

Notation "a ≤ b" := (a <= b) (at level 70, b at next level) : R_scope.
Notation "a ≤ b ≤ c" := (a <= b ∧ b <= c) (at level 70, b at next level) : R_scope.
Notation "a < b ≤ c" := (a < b ∧ b <= c) (at level 70, b at next level) : R_scope.
Notation "√2" := (sqrt 2).

(** [max{a, b, c}] and [min{a, b, c}] take any number of terms. Coq makes 1/0 equal to 0, so the
    paper's min{1/a, 1/b} is written 1/max{a, b}. A term 1/0 then drops out, as it should. *)
Notation "'max{' a , .. , b , c }" := (Rmax a .. (Rmax b c) ..).
Notation "'min{' a , .. , b , c }" := (Rmin a .. (Rmin b c) ..).

(** [a ^^ q] is a real power of a number a ≥ 0. It is 0 at a = 0, where Coq's own would be 1. *)
Definition power (a q : R) := if Rlt_dec 0 a then exp (q * ln a) else 0.
Infix "^^" := power (at level 30, right associativity) : R_scope.

(** The sum and the product of a_0, …, a_{k−1}. *)
Fixpoint sum (a : nat → R) (k : nat) := match k with O => 0 | S j => sum a j + a j end.
Fixpoint product (a : nat → R) (k : nat) := match k with O => 1 | S j => product a j * a j end.

(** Whether a series of non-negative terms has a finite or an infinite sum. *)
Definition finite_sum (a : nat → R) := ∃ M, ∀ k, sum a k ≤ M.
Definition infinite_sum (a : nat → R) := ∀ M, ∃ k, M < sum a k.

Definition tends_to (a : nat → R) (limit : R) :=
  ∀ ε, 0 < ε → ∃ N, ∀ k, (N <= k)%nat → Rabs (a k - limit) < ε.

(** The shape of every rate for p > 2. *)
Definition polyak (t p : R) := (1 + t) ^^ (-2 / (p - 2)).

(** ** Vectors

    Any real inner-product space is a [Space], whatever its dimension. The laws of a vector space
    are not listed, since they follow from those of the inner product. *)

Class Space := {
  vector : Type;
  add : vector → vector → vector;
  scale : R → vector → vector;
  dot : vector → vector → R;
  sub u v := add u (scale (-1) v);
  dot_symmetric : ∀ u v, dot u v = dot v u;
  dot_add : ∀ u v w, dot (add u v) w = dot u w + dot v w;
  dot_scale : ∀ a u v, dot (scale a u) v = a * dot u v;
  dot_nonnegative : ∀ u, 0 ≤ dot u u;
  dot_definite : ∀ u v, dot (sub u v) (sub u v) = 0 → u = v;
}.

Declare Scope vector_scope.
Delimit Scope vector_scope with V.
Bind Scope vector_scope with vector.
Notation "u + v" := (add u%V v%V) : vector_scope.
Notation "u - v" := (sub u%V v%V) : vector_scope.
Notation "a · u" := (scale a%R u%V) (at level 40, left associativity).
Notation "⟨ u , v ⟩" := (dot u%V v%V) (format "⟨ u ,  v ⟩").

Definition norm {space : Space} (u : vector) := sqrt ⟨u, u⟩.
Notation "‖ u ‖" := (norm u%V) (at level 20, u at level 50, format "‖ u ‖").

Section Geometry.
  Context {space : Space}.

  (** The paper's w_θ. *)
  Definition between (θ : R) (u v : vector) : vector := θ · u + (1 - θ) · v.

  Definition convex (A : vector → Prop) := ∀ u v θ, A u → A v → 0 ≤ θ ≤ 1 → A (between θ u v).

  (** [project v] is a point of A that is nearest to v. Only a nonempty closed set has such a map,
      and in ℝ^m every nonempty closed set has one. *)
  Definition projects_onto (A : vector → Prop) (project : vector → vector) :=
    ∀ v, A (project v) ∧ ∀ u, A u → ‖v - project v‖ ≤ ‖v - u‖.

  Definition converges (u : nat → vector) (limit : vector) := tends_to (λ k, ‖u k - limit‖) 0.

  (** Every Cauchy sequence converges, as in ℝ^m. Only the limits of the iterates need this. *)
  Definition complete := ∀ u : nat → vector,
    (∀ ε, 0 < ε → ∃ N, ∀ j k, (N <= j)%nat → (N <= k)%nat → ‖u j - u k‖ < ε) →
    ∃ limit, converges u limit.
End Geometry.

(** ** Problems and runs

    These two records only give names. Each statement lists all that it assumes of them. *)

Class Problem := {
  space :> Space;
  U : vector → Prop;        (* the set *)
  F : vector → vector;      (* the operator; its values outside U play no part *)
  P : vector → vector;      (* the projection onto U *)
  P_star : vector → vector; (* the projection onto the solution set U∗ *)
  α : R; L0 : R; L1 : R;    (* the constants of α-symmetry *)
  μ : R; p : R;             (* the constants of quasi-sharpness *)
}.

Class Run (vi : Problem) := {
  x : nat → vector;         (* the iterates *)
  y : nat → vector;         (* the trial points *)
  γ : nat → R;              (* the steps *)
  β : nat → R;              (* the parameters of clipped and normalized steps *)
}.

(** ** Section 2: the assumptions *)

Section Assumptions.
  Context {vi : Problem}.

  Definition solution (u_star : vector) := U u_star ∧ ∀ u, U u → 0 ≤ ⟨F u_star, u - u_star⟩.

  (** dist(u, U∗) *)
  Definition dist (u : vector) := ‖u - P_star u‖.

  (** The paper takes the largest ‖F(w_θ)‖ for 0 < θ < 1. So that must be finite, and its
      inequality holds with it just if it holds with every upper bound B. *)
  Definition bounds_F_between (u v : vector) (B : R) := ∀ θ, 0 < θ < 1 → ‖F (between θ u v)‖ ≤ B.

  Definition alpha_symmetric (α L0 L1 : R) := ∀ u v, U u → U v →
    (∃ B, bounds_F_between u v B) ∧
    ∀ B, bounds_F_between u v B → ‖F u - F v‖ ≤ (L0 + L1 * B ^^ α) * ‖u - v‖.

  (** Assumption 2.1 *)
  Definition smooth := 0 < α ≤ 1 ∧ 0 ≤ L0 ∧ 0 ≤ L1 ∧ alpha_symmetric α L0 L1.

  (** Assumption 2.3, in its two halves. U is nonempty, closed and convex, and U∗ is nonempty and
      closed. *)
  Definition closed_convex := convex U ∧ projects_onto U P.
  Definition solvable := projects_onto solution P_star.

  (** Assumption 2.4 *)
  Definition sharp := 0 < p ∧ 0 < μ ∧
    ∀ u u_star, U u → solution u_star → μ * dist u ^^ p ≤ ⟨F u, u - u_star⟩.

  Definition assumptions := smooth ∧ closed_convex ∧ solvable ∧ sharp.

  (** The constants of Proposition 2.2. They mean nothing at α = 1, and are not used there. *)
  Definition K0 := L0 * (2 ^^ (α ^ 2 / (1 - α)) + 1).
  Definition K1 := L1 * 2 ^^ (α ^ 2 / (1 - α)) * 3 ^^ α.
  Definition K2 :=
    L1 ^^ (1 / (1 - α)) * 2 ^^ (α ^ 2 / (1 - α)) * 3 ^^ α * (1 - α) ^^ (α / (1 - α)).

  (** Its bound on the slope of F over a length r, from a point where ‖F‖ = n. *)
  Definition slope (n r : R) :=
    if Rlt_dec α 1 then K0 + K1 * n ^^ α + K2 * r ^^ (α / (1 - α))
    else (L0 + L1 * n) * exp (L1 * r).

  Definition two_point_bound := ∀ u v, U u → U v → ‖F u - F v‖ ≤ slope (‖F v‖) (‖u - v‖) * ‖u - v‖.

  (** The bounds on ‖F‖ within the radius r of u. At α = 1 the paper has no C₁, and [C1] is C̄₁. *)
  Definition C1 (r : R) (u : vector) := r * slope (‖F u‖) r + ‖F u‖.
  Definition C1_bar (r : R) (u : vector) := r * (L0 + L1 * ‖F u‖) * exp (L1 * r) + ‖F u‖.
End Assumptions.

(** *** Proposition 2.2

    The set must be convex, which the paper does not say, since F is taken along segments. *)

(* row: two-point-bound printed, formula: 815275bad488 *)
Definition two_point_bound_printed : Statement := ∀ vi : Problem,
  convex U → smooth → two_point_bound.

(* row: two-point-converse corrected, formula: ba36c7b3b3a0 *)
Definition two_point_converse_corrected : Statement := ∀ vi : Problem,
  convex U → 0 < α < 1 → 0 ≤ L0 → 0 ≤ L1 → two_point_bound → alpha_symmetric α K0 K1.

(* row: two-point-converse-one printed, formula: dcaa5f8402f1 *)
Definition two_point_converse_one_printed : Statement := ∀ vi : Problem,
  convex U → α = 1 → 0 ≤ L0 → 0 ≤ L1 → two_point_bound → alpha_symmetric 1 L0 L1.

(** *** Proposition 2.5

    [plane] is ℝ². Its five laws are the only thing in this file that needs a proof. *)

Definition plane : Space.
Proof.
  refine {| vector := R * R;
            add u v := (fst u + fst v, snd u + snd v);
            scale a u := (a * fst u, a * snd u);
            dot u v := fst u * fst v + snd u * snd v |}.
  1-3: abstract (intros; simpl; ring).
  - abstract (intros; apply Rplus_le_le_0_compat; apply Rle_0_sqr).
  - abstract (intros [] []; simpl; intros []%Rplus_sqr_eq_0; f_equal; Lra.lra).
Defined.

Definition sign (t : R) := if Rlt_dec 0 t then 1 else if Rlt_dec t 0 then -1 else 0.

(** The paper's operator on the whole plane, with the one solution 0. *)
Definition example (p α L0 L1 : R) : Problem := {|
  space := plane;
  U _ := True;
  F u := (sign (fst u) * Rabs (fst u) ^^ (p - 1) + snd u,
          sign (snd u) * Rabs (snd u) ^^ (p - 1) - fst u);
  P u := u;
  P_star _ := (0, 0);
  α := α; L0 := L0; L1 := L1; μ := 2 ^^ (1 - p); p := p |}.

Definition example_α (p : R) := (p - 2) / (p - 1).
Definition example_L0 (p : R) := 1 + (p - 1) * √2 * 4 ^^ (1 / (p - 1)).
Definition example_L1 (p : R) := 2 * (p - 1) * 2 ^^ (1 / (2 * (p - 1))).

(* row: quasi-sharp printed, formula: 73efbc2bcbf8 *)
Definition quasi_sharp_printed : Statement := ∀ p α L0 L1,
  1 ≤ p → let vi := example p α L0 L1 in closed_convex ∧ solvable ∧ sharp.

(* row: alpha-symmetric printed, formula: 1ee5bee2c57c *)
Definition alpha_symmetric_printed : Statement := ∀ p α L0 L1,
  2 ≤ p → let vi := example p α L0 L1 in
  alpha_symmetric (example_α p) (example_L0 p) (example_L1 p).

(** ** Section 3: the methods

    Each starts anywhere in U. Popov's y₀ and γ₀ are free too. *)

Section Methods.
  Context {vi : Problem} {run : Run vi}.

  Definition projection_method := U (x 0) ∧ ∀ k, x (S k) = P (x k - γ k · F (x k)).

  Definition korpelevich_method := U (x 0) ∧ ∀ k,
    y k = P (x k - γ k · F (x k)) ∧
    x (S k) = P (x k - γ k · F (y k)).

  Definition popov_method := U (x 0) ∧ U (y 0) ∧ ∀ k,
    x (S k) = P (x k - γ k · F (y k)) ∧
    y (S k) = P (x (S k) - γ (S k) · F (y k)).

  (** The paper's D_k and R_k. Coq has taken the name R, and R_k is used for k ≥ 1 only. *)
  Definition D (k : nat) := dist (x k).
  Definition R_ (k : nat) := sqrt (D k ^ 2 + ‖x k - y (pred k)‖ ^ 2).

  (** The solution that is nearest to x_k. *)
  Definition x_star (k : nat) := P_star (x k).

  Definition both_converge_to_a_solution := ∃ u, solution u ∧ converges x u ∧ converges y u.
End Methods.

(** ** Section 4: the projection method *)

Section Projection.
  Context {vi : Problem} {run : Run vi}.

  Definition clipped_steps := ∀ k, 0 < β k ∧ γ k = β k / max{1, ‖F (x k)‖}.

  (** Where F(x_k) = 0 the paper's step is undefined, and no step moves x_k. *)
  Definition normalized_steps := ∀ k,
    0 < β k ∧ γ k = if Rlt_dec 0 (‖F (x k)‖) then β k / ‖F (x k)‖ else β k.

  Definition projection_descent := ∀ k u_star, solution u_star →
    ‖x (S k) - u_star‖ ^ 2 ≤ ‖x k - u_star‖ ^ 2 - 2 * γ k * μ * D k ^^ p + β k ^ 2.

  (** The floor of Theorems 4.1 and 7.1 holds with every B that bounds ‖x_k − u₀∗‖. *)
  Definition clipped_floor := ∀ k B, ‖x k - x_star 0‖ ≤ B →
    β k / max{1, C1 B (x_star 0), C1_bar B (x_star 0)} ≤ γ k.
End Projection.

(** *** Theorem 4.1, and the same for normalized steps *)

(* row: projection-step derived, formula: 69ffcf706110 *)
Definition projection_step_derived : Statement := ∀ (vi : Problem) (run : Run vi),
  clipped_steps ∨ normalized_steps →
  ∀ k, γ k ^ 2 * ‖F (x k)‖ ^ 2 ≤ β k ^ 2.

(* row: projection-descent corrected, formula: a3f6872d491b *)
Definition projection_descent_corrected : Statement := ∀ (vi : Problem) (run : Run vi),
  closed_convex → sharp → projection_method → clipped_steps → projection_descent.

(* row: normalized-descent corrected, formula: e08cf133ded2 *)
Definition normalized_descent_corrected : Statement := ∀ (vi : Problem) (run : Run vi),
  closed_convex → sharp → projection_method → normalized_steps → projection_descent.

(* row: projection-bounded derived, formula: e8ee699a0acc *)
Definition projection_bounded_derived : Statement := ∀ (vi : Problem) (run : Run vi),
  closed_convex → sharp → projection_method → clipped_steps ∨ normalized_steps →
  ∀ k u_star, solution u_star →
  ‖x k - u_star‖ ^ 2 ≤ ‖x 0 - u_star‖ ^ 2 + sum (λ i, β i ^ 2) k.

(* row: projection-floor printed, formula: e8dca9dfdbbf *)
Definition projection_floor_printed : Statement := ∀ (vi : Problem) (run : Run vi),
  assumptions → projection_method → clipped_steps ∨ normalized_steps → clipped_floor.

(* row: projection-limit printed, formula: c6e86e15a4d2 *)
Definition projection_limit_printed : Statement := ∀ (vi : Problem) (run : Run vi),
  complete → assumptions → projection_method → clipped_steps ∨ normalized_steps →
  infinite_sum β → finite_sum (λ k, β k ^ 2) →
  ∃ u, solution u ∧ converges x u.

(** This limits what Corollary 4.2 can mean: the distance falls by at most β_k in a step. *)

(* row: projection-reach derived, formula: db0fc2becbfd *)
Definition projection_reach_derived : Statement := ∀ (vi : Problem) (run : Run vi),
  closed_convex → solvable → projection_method → clipped_steps ∨ normalized_steps →
  ∀ k, D 0 - sum β k ≤ D k.

(** ** Section 5: Korpelevich's method *)

Section Korpelevich.
  Context {vi : Problem}.

  (** The paper's step at a point where ‖F‖ = n. *)
  Definition korpelevich_step (n : R) :=
    if Rlt_dec α 1 then 1 / max{4 * μ, n, 3 * √2 * max{K0, K1 * n ^^ α, K2}}
    else 1 / max{4 * μ, 2 * √2 * exp 1 * max{L0, L1 * n}}.

  Context {run : Run vi}.

  Definition korpelevich_with (step : R → R) := korpelevich_method ∧ ∀ k, γ k = step (‖F (x k)‖).

  (** The floor γ̲ of Theorem 5.2 (b) is the step's formula at n = C₁. *)
  Definition korpelevich_floor (step : R → R) := step (C1 (D 0) (x_star 0)).

  Definition korpelevich_condition := ∀ k,
    γ k ^ 2 * ‖F (x k) - F (y k)‖ ^ 2 ≤ ‖x k - y k‖ ^ 2 / 2.

  Definition korpelevich_descent := ∀ k u_star, solution u_star →
    ‖x (S k) - u_star‖ ^ 2 ≤
      ‖x k - u_star‖ ^ 2 - ‖x k - y k‖ ^ 2 / 2 - 2 * γ k * μ * dist (y k) ^^ p.
End Korpelevich.

(** *** Lemma 5.1, for any steps *)

(* row: korpelevich-lemma printed, formula: 52da4adaadc4 *)
Definition korpelevich_lemma_printed : Statement := ∀ (vi : Problem) (run : Run vi),
  closed_convex → korpelevich_method → ∀ k u, U u →
  ‖x (S k) - u‖ ^ 2 ≤
    ‖x k - u‖ ^ 2 - ‖x k - y k‖ ^ 2 - 2 * γ k * ⟨F (y k), y k - u⟩
    + γ k ^ 2 * ‖F (x k) - F (y k)‖ ^ 2.

(** *** Theorem 5.2 *)

(* row: korpelevich-step derived, formula: 14e55b8e384b *)
Definition korpelevich_step_derived : Statement := ∀ (vi : Problem) (run : Run vi),
  closed_convex → smooth → 0 < μ → korpelevich_with korpelevich_step → korpelevich_condition.

(* row: korpelevich-descent printed, formula: 234eabe518dd *)
Definition korpelevich_descent_printed : Statement := ∀ (vi : Problem) (run : Run vi),
  assumptions → korpelevich_with korpelevich_step → korpelevich_descent.

(* row: korpelevich-floor printed, formula: 7a465e816da0 *)
Definition korpelevich_floor_printed : Statement := ∀ (vi : Problem) (run : Run vi),
  assumptions → korpelevich_with korpelevich_step →
  ∀ k, 0 < korpelevich_floor korpelevich_step ≤ γ k.

(* row: korpelevich-limit printed, formula: 0141d768c107 *)
Definition korpelevich_limit_printed : Statement := ∀ (vi : Problem) (run : Run vi),
  complete → assumptions → korpelevich_with korpelevich_step → both_converge_to_a_solution.

(** *** Theorem 5.3 and Table 1 *)

(* row: korpelevich-linear printed, formula: b400544f9b88 *)
Definition korpelevich_linear_printed : Statement := ∀ (vi : Problem) (run : Run vi),
  assumptions → p = 2 → korpelevich_with korpelevich_step →
  ∀ k, D (S k) ^ 2 ≤ (1 - μ * korpelevich_floor korpelevich_step) * D k ^ 2.

(* row: korpelevich-linear table, formula: c517139fec1a *)
Definition korpelevich_linear_table : Statement := ∀ (vi : Problem) (run : Run vi),
  assumptions → p = 2 → korpelevich_with korpelevich_step →
  ∀ k, D k ^ 2 ≤ D 0 ^ 2 * exp (- μ * korpelevich_floor korpelevich_step * INR k).

(** [INR k] is k as a real number. At α = 1, ρ is min{1/(2√2·e·L₁), √2·D₀}, also if L₁ = 0. *)

(* row: korpelevich-rate corrected, formula: d34c83512489 *)
Definition korpelevich_rate_corrected : Statement := ∀ (vi : Problem) (run : Run vi),
  assumptions → 2 < p → korpelevich_with korpelevich_step →
  let ρ := if Rlt_dec α 1 then 1 else √2 * D 0 / max{1, 4 * exp 1 * L1 * D 0} in
  let m := min{μ * korpelevich_floor korpelevich_step, ρ ^^ (2 - p) / 4} in
  ∀ k, D k ^ 2 ≤ D 0 ^ 2 * polyak ((p - 2) * 2 ^^ (1 - p) * m * D 0 ^^ (p - 2) * INR k) p.

(** ** Section 6: Popov's method

    The statements begin at k = 1, as in the paper. *)

Section Popov.
  Context {vi : Problem}.

  (** The paper's step for n = ‖F(y_{k−1})‖ and d = ‖x_k − y_{k−1}‖. *)
  Definition popov_step (n d : R) :=
    if Rlt_dec α 1
    then 1 / max{4 * μ, n, 6 * √2 * max{K0, K1 * n ^^ α, K2 * (d + 1) ^^ (α / (1 - α))}}
    else 1 / max{4 * μ, n, 2 * √2 * (L0 + L1 * n) * exp (L1 * d + 1)}.

  Context {run : Run vi}.

  Definition popov_with (step : R → R → R) := popov_method ∧
    ∀ k, (1 <= k)%nat → γ k = step (‖F (y (pred k))‖) (‖x k - y (pred k)‖).

  (** The corrected floor γ̲ of Theorem 6.2 (b) is the step's formula at n = C₁ and d = √2·R₁. *)
  Definition popov_floor := popov_step (C1 (√2 * R_ 1) (x_star 1)) (√2 * R_ 1).

  Definition popov_condition := ∀ k, (1 <= k)%nat →
    2 * γ k ^ 2 * ‖F (y k) - F (y (pred k))‖ ^ 2 ≤ ‖y k - y (pred k)‖ ^ 2 / 4.

  Definition popov_descent := ∀ k u_star, (1 <= k)%nat → solution u_star →
    ‖x (S k) - u_star‖ ^ 2 + ‖x (S k) - y k‖ ^ 2 ≤
      ‖x k - u_star‖ ^ 2 + ‖x k - y (pred k)‖ ^ 2 / 2 - ‖x k - y k‖ ^ 2 / 2
      - 2 * γ k * ⟨F (y k), y k - u_star⟩.

  (** The rate of Theorem 6.3 (b), with C in the place of its constant. *)
  Definition popov_rate (C : R) := ∀ k,
    R_ (S k) ^ 2 ≤ R_ 1 ^ 2 * polyak ((p - 2) * 2 ^^ (- p / 2) * C * R_ 1 ^^ (p - 2) * INR k) p.
End Popov.

(** *** Lemma 6.1, for any steps *)

(* row: popov-lemma printed, formula: 636c47132ab9 *)
Definition popov_lemma_printed : Statement := ∀ (vi : Problem) (run : Run vi),
  closed_convex → popov_method → ∀ k u, (1 <= k)%nat → U u →
  ‖x (S k) - u‖ ^ 2 ≤
    ‖x k - u‖ ^ 2 - ‖x (S k) - y k‖ ^ 2 - ‖x k - y k‖ ^ 2 - 2 * γ k * ⟨F (y k), y k - u⟩
    + 2 * γ k ^ 2 * ‖F (y k) - F (y (pred k))‖ ^ 2.

(** *** Theorem 6.2 *)

(* row: popov-step derived, formula: 9673c4c18fd1 *)
Definition popov_step_derived : Statement := ∀ (vi : Problem) (run : Run vi),
  closed_convex → smooth → 0 < μ → popov_with popov_step → popov_condition.

(* row: popov-descent printed, formula: cd57e92385ae *)
Definition popov_descent_printed : Statement := ∀ (vi : Problem) (run : Run vi),
  closed_convex → smooth → 0 < μ → popov_with popov_step → popov_descent.

(* row: popov-floor corrected, formula: ca93d4543f56 *)
Definition popov_floor_corrected : Statement := ∀ (vi : Problem) (run : Run vi),
  assumptions → popov_with popov_step →
  ∀ k, (1 <= k)%nat → 0 < popov_floor ≤ γ k.

(* row: popov-limit printed, formula: 7e2a3dcee82d *)
Definition popov_limit_printed : Statement := ∀ (vi : Problem) (run : Run vi),
  complete → assumptions → popov_with popov_step → both_converge_to_a_solution.

(** *** Theorem 6.3 and Table 1 *)

(* row: popov-linear corrected, formula: e150a5077996 *)
Definition popov_linear_corrected : Statement := ∀ (vi : Problem) (run : Run vi),
  assumptions → p = 2 → popov_with popov_step →
  ∀ k, (1 <= k)%nat → R_ (S k) ^ 2 ≤ (1 - μ * popov_floor) * R_ k ^ 2.

(** The table's caption takes any lower bound on the steps, such as the least of γ₁, …, γ_k. *)

(* row: popov-linear caption, formula: 16548a3d730c *)
Definition popov_linear_caption : Statement := ∀ (vi : Problem) (run : Run vi),
  assumptions → p = 2 → popov_with popov_step →
  ∀ k least, (∀ j, (1 <= j <= k)%nat → least ≤ γ j) →
  R_ (S k) ^ 2 ≤ R_ 1 ^ 2 * exp (- μ * least * INR k).

(* row: popov-rate corrected, formula: 9827f587c01d *)
Definition popov_rate_corrected : Statement := ∀ (vi : Problem) (run : Run vi),
  assumptions → 2 < p → popov_with popov_step →
  popov_rate min{(2 * R_ 1 ^ 2) ^^ (- (p - 2) / 2) / 2, 2 ^^ (2 - p) * μ * popov_floor}.

(** ** Section 7: Korpelevich's method with clipped steps *)

Section Clipping.
  Context {vi : Problem}.

  (** The corrected C₂. At α = 1 the K's are undefined, and drop out here and in [small_enough]. *)
  Definition C2 (β : R) :=
    if Rlt_dec α 1 then max{(K0 + K1 + K2) ^ 2, ((L0 + L1) * exp (L1 * β)) ^ 2}
    else ((L0 + L1) * exp (L1 * β)) ^ 2.

  (** The conditions of Theorem 7.1 on β. *)
  Definition small_enough (β : R) :=
    (α < 1 → β * (K0 + K1 + K2) < 1) ∧ (L0 + L1) * β * exp (L1 * β) < 1 ∧ β ≤ 1 / (4 * μ).

  Context {run : Run vi}.

  (** The margin δ_k. *)
  Definition δ (k : nat) := 1 - β k ^ 2 * C2 (β k).
End Clipping.

(** *** Theorem 7.1 *)

(* row: clipping-step derived, formula: 0709f0de0b52 *)
Definition clipping_step_derived : Statement := ∀ (vi : Problem) (run : Run vi),
  closed_convex → smooth → korpelevich_method → clipped_steps →
  ∀ k, γ k ^ 2 * ‖F (x k) - F (y k)‖ ^ 2 ≤ β k ^ 2 * C2 (β k) * ‖x k - y k‖ ^ 2.

(* row: clipping-descent corrected, formula: df8efcef1356 *)
Definition clipping_descent_corrected : Statement := ∀ (vi : Problem) (run : Run vi),
  assumptions → korpelevich_method → clipped_steps → ∀ k u_star, solution u_star →
  ‖x (S k) - u_star‖ ^ 2 ≤
    ‖x k - u_star‖ ^ 2 - 2 * γ k * μ * dist (y k) ^^ p - δ k * ‖x k - y k‖ ^ 2.

(** For α < 1 and β_k ≤ 1 the first term of C₂ is enough, so there part (a) holds as printed. *)

(* row: none *)
Definition clipping_descent_for_small_beta : Statement := ∀ (vi : Problem) (run : Run vi),
  assumptions → korpelevich_method → clipped_steps → α < 1 →
  ∀ k u_star, β k ≤ 1 → solution u_star →
  ‖x (S k) - u_star‖ ^ 2 ≤
    ‖x k - u_star‖ ^ 2 - 2 * γ k * μ * dist (y k) ^^ p
    - (1 - β k ^ 2 * (K0 + K1 + K2) ^ 2) * ‖x k - y k‖ ^ 2.

(** The floor holds with any bound on the radius, and a bound up to N is one for every k. *)

(* row: clipping-floor corrected, formula: 619ed03b0f29 *)
Definition clipping_floor_corrected : Statement := ∀ (vi : Problem) (run : Run vi),
  assumptions → korpelevich_method → clipped_steps →
  clipped_floor ∧
  ∀ N B, (∀ k, (N <= k)%nat → small_enough (β k)) →
    (∀ j, (j <= N)%nat → ‖x j - x_star 0‖ ≤ B) → ∀ k, ‖x k - x_star 0‖ ≤ B.

(** With a single solution, part (b) holds as printed. Here x_j is the farthest iterate up to N. *)

(* row: none *)
Definition clipping_floor_for_one_solution : Statement := ∀ (vi : Problem) (run : Run vi),
  assumptions → korpelevich_method → clipped_steps → (∀ u v, solution u → solution v → u = v) →
  ∀ N j, (∀ k, (N <= k)%nat → small_enough (β k)) → (∀ i, (i <= N)%nat → D i ≤ D j) →
  ∀ k, β k / max{1, C1 (D j) (x_star j), C1_bar (D j) (x_star j)} ≤ γ k.

(** The correction is that the margin must stay above a positive number. *)

(* row: clipping-limit corrected, formula: f9f26a73ffb0 *)
Definition clipping_limit_corrected : Statement := ∀ (vi : Problem) (run : Run vi),
  assumptions → korpelevich_method → clipped_steps →
  (∀ k, 0 < δ k →
    D (S k) ^ 2 ≤ D k ^ 2 - min{δ k * D k ^ 2 / 4, 2 ^^ (1 - p) * μ * γ k * D k ^^ p}) ∧
  (∀ N margin, complete → infinite_sum β → 0 < margin →
    (∀ k, (N <= k)%nat → small_enough (β k) ∧ margin ≤ δ k) → both_converge_to_a_solution).

(** Unless α = 1 and L₁ = 0, part (c) needs no correction. *)

(* row: none *)
Definition clipping_limit_unless_lipschitz : Statement := ∀ (vi : Problem) (run : Run vi) N,
  complete → assumptions → korpelevich_method → clipped_steps → α < 1 ∨ 0 < L1 →
  (∀ k, (N <= k)%nat → small_enough (β k)) → infinite_sum β → both_converge_to_a_solution.

(** If β meets the paper's conditions at N and never exceeds β_N later, as when it is constant or
    falls, then it has such a margin. *)

(* row: none *)
Definition falling_beta_has_a_margin : Statement := ∀ (vi : Problem) (run : Run vi) N,
  smooth → small_enough (β N) → (∀ k, (N <= k)%nat → 0 < β k ≤ β N) →
  0 < δ N ∧ ∀ k, (N <= k)%nat → small_enough (β k) ∧ δ N ≤ δ k.

(** *** Corollary 7.2 *)

(* row: clipping-linear derived, formula: 1cc694bb4508 *)
Definition clipping_linear_derived : Statement := ∀ (vi : Problem) (run : Run vi),
  assumptions → p = 2 → korpelevich_method → clipped_steps →
  ∀ k, 0 < δ k → D (S k) ^ 2 ≤ (1 - min{δ k / 2, μ * γ k}) * D k ^ 2.

(** So for p = 2 the corollary holds as printed: a constant β gives a linear rate. *)

(* row: none *)
Definition constant_beta_gives_a_linear_rate : Statement := ∀ (vi : Problem) (run : Run vi),
  assumptions → p = 2 → korpelevich_method → clipped_steps →
  (∀ k, β k = β 0) → small_enough (β 0) →
  ∃ factor, factor < 1 ∧ ∀ k, D (S k) ^ 2 ≤ factor * D k ^ 2.

(* row: clipping-corollary corrected, formula: 1da3984b2c94 *)
Definition clipping_corollary_corrected : Statement := ∀ (vi : Problem) (run : Run vi),
  assumptions → 2 < p → korpelevich_method → clipped_steps →
  ∀ k, (∀ i, (i < k)%nat → 0 < δ i) →
  let falls := sum (λ i, min{δ i * β i ^^ (2 - p), 2 * μ * γ i}) k in
  D k ^ 2 ≤ D 0 ^ 2 * polyak ((p - 2) * 2 ^^ (- p) * D 0 ^^ (p - 2) * falls) p.

(** So D_k² is O((Σβ_i)^(−2/(p−2))), which is better than the corollary's order. Again only
    α = 1 with L₁ = 0 needs the margin as a further hypothesis. *)

(* row: none *)
Definition clipping_has_this_order : Statement := ∀ (vi : Problem) (run : Run vi),
  assumptions → 2 < p → korpelevich_method → clipped_steps → (∀ k, small_enough (β k)) →
  (α < 1 ∨ 0 < L1) ∨ (∃ margin, 0 < margin ∧ ∀ k, margin ≤ δ k) →
  ∃ c, 0 < c ∧ ∀ k, D k ^ 2 ≤ D 0 ^ 2 * polyak (c * D 0 ^^ (p - 2) * sum β k) p.

(** ** Appendix B: the technical lemmas

    Lemma B.2 is about random sequences. The paper uses only its special case, Lemma B.3. *)

(** *** Lemma B.1 *)

(* row: projection-angle printed, formula: d21f4726849f *)
Definition projection_angle_printed : Statement := ∀ vi : Problem,
  closed_convex → ∀ u v, U u → ⟨v - P v, u - P v⟩ ≤ 0.

(* row: projection-distance printed, formula: f87d0da76bad *)
Definition projection_distance_printed : Statement := ∀ vi : Problem,
  closed_convex → ∀ u v, U u → ‖u - P v‖ ^ 2 ≤ ‖u - v‖ ^ 2 - ‖v - P v‖ ^ 2.

(* row: projection-nonexpansive printed, formula: a06688c72b31 *)
Definition projection_nonexpansive_printed : Statement := ∀ vi : Problem,
  closed_convex → ∀ u v, ‖P u - P v‖ ≤ ‖u - v‖.

(** *** Lemma B.3, after the bound from which it follows *)

(* row: summable-lemma derived, formula: 07349a365bbd *)
Definition summable_lemma_derived : Statement := ∀ v z a b : nat → R,
  (∀ k, 0 ≤ v k ∧ 0 ≤ z k ∧ 0 ≤ a k ∧ 0 ≤ b k) →
  (∀ k, v (S k) ≤ (1 + a k) * v k - z k + b k) →
  (∀ k, v k + sum z k ≤ product (λ i, 1 + a i) k * (v O + sum b k)) ∧
  (finite_sum a → finite_sum b → (∃ limit, 0 ≤ limit ∧ tends_to v limit) ∧ finite_sum z).

(** *** Lemma B.4 *)

(* row: power-mean corrected, formula: 27cfb76e078f *)
Definition power_mean_corrected : Statement := ∀ a1 a2 p,
  0 ≤ a1 → 0 ≤ a2 → 0 < p → (a1 + a2) ^^ p ≤ max{1, 2 ^^ (p - 1)} * (a1 ^^ p + a2 ^^ p).

(** *** Lemma B.5 *)

(* row: polyak-lemma printed, formula: e60d76c7fb55 *)
Definition polyak_lemma_printed : Statement := ∀ (x a : nat → R) q,
  0 < q → (∀ k, 0 ≤ x k ∧ 0 ≤ a k) → (∀ k, x (S k) ≤ x k - a k * x k ^^ (1 + q)) →
  ∀ k, x k ≤ x O * (1 + q * x O ^^ q * sum a k) ^^ (-1 / q).

(** ** Beyond the paper *)

(** *** Backtracking

    The search shrinks β by a fixed factor until the clipped step passes a test. It ends, and any
    steps that pass give the descent of Theorem 5.2 (a). *)

Definition passes_test {vi : Problem} (step : R) (u : vector) :=
  let trial := P (u - step · F u) in step * ‖F u - F trial‖ ≤ 1 / √2 * ‖u - trial‖.

Definition backtracking {vi : Problem} {run : Run vi} :=
  korpelevich_method ∧ ∀ k, 0 < γ k ∧ passes_test (γ k) (x k).

(* row: backtracking-ends derived, formula: 92becdde1bd3 *)
Definition backtracking_ends_derived : Statement := ∀ vi : Problem,
  closed_convex → smooth → ∀ u β shrink, U u → 0 < β → 0 < shrink < 1 →
  ∃ j : nat, passes_test (shrink ^ j * β / max{1, ‖F u‖}) u.

(* row: backtracking-step derived, formula: bda331576717 *)
Definition backtracking_step_derived : Statement := ∀ (vi : Problem) (run : Run vi),
  backtracking → korpelevich_condition.

(* row: backtracking-descent derived, formula: 2e86329bdf49 *)
Definition backtracking_descent_derived : Statement := ∀ (vi : Problem) (run : Run vi),
  closed_convex → sharp → backtracking → korpelevich_descent.

(** *** A tight rate for p > 2 *)

Section TightRate.
  Context {vi : Problem} {run : Run vi}.

  (** The constant a, from a floor on the steps and the distance at the start. *)
  Definition tight_constant (floor start : R) :=
    2 * μ * floor / (1 + (4 * μ * floor * start ^^ (p - 2)) ^^ (1 / (p - 1))) ^^ (p - 1).

  Definition tight_rate (floor : R) := ∀ k,
    D k ^ 2 ≤
      D 0 ^ 2 * polyak ((p - 2) / 2 * tight_constant floor (D 0) * D 0 ^^ (p - 2) * INR k) p.

  (** F(u) = μ‖u‖^(p−2)·u with no constraint. Its one solution is 0, so D_k = ‖x_k‖. *)
  Definition power_operator :=
    2 < p ∧ 0 < μ ∧ ∀ u, U u ∧ P u = u ∧ P_star u = 0 · u ∧ F u = (μ * ‖u‖ ^^ (p - 2)) · u.
End TightRate.

(* row: korpelevich-rate tight, formula: 821f4dc50f11 *)
Definition korpelevich_rate_tight : Statement := ∀ (vi : Problem) (run : Run vi),
  assumptions → 2 < p → korpelevich_with korpelevich_step →
  tight_rate (korpelevich_floor korpelevich_step).

(** The remark after Theorem 5.3: for p > 2 the rate is linear until the distance is 1. Like γ̲,
    the factor depends on the start. *)

(* row: none *)
Definition korpelevich_is_linear_while_far : Statement := ∀ (vi : Problem) (run : Run vi),
  assumptions → 2 < p → korpelevich_with korpelevich_step →
  let a := tight_constant (korpelevich_floor korpelevich_step) (D 0) in
  0 < a ∧ ∀ k, 1 ≤ D k → D (S k) ^ 2 ≤ (1 - a) * D k ^ 2.

(** On the power operator, no steps below 1/(μ·D₀^(p−2)) do better than this. Steps that grow as
    the distance falls can, as those of backtracking do. *)

(* row: korpelevich-rate lower, formula: 3509bd1a3636 *)
Definition korpelevich_rate_lower : Statement := ∀ (vi : Problem) (run : Run vi),
  power_operator → korpelevich_method →
  ∀ k, (∀ i, (i < k)%nat → 0 < μ * γ i * D 0 ^^ (p - 2) < 1) →
  D 0 ^ 2 * polyak ((p - 2) * μ * D 0 ^^ (p - 2) * sum γ k) p ≤ D k ^ 2.

(** As D₀ → 0 the tight constant tends to 2μγ̲. For a constant step γ̲, the tight rate then becomes
    the lower bound. *)

(* row: none *)
Definition tight_constant_is_attained : Statement := ∀ (vi : Problem) floor ε,
  2 < p → 0 < μ → 0 < floor → 0 < ε → ∃ near, 0 < near ∧ ∀ start, start ≤ near →
  2 * μ * floor / (1 + ε) ≤ tight_constant floor start ≤ 2 * μ * floor.

(** With a constant step, D_k^(p−2) falls exactly like 1/k. *)

(* row: none *)
Definition power_operator_has_this_order : Statement := ∀ (vi : Problem) (run : Run vi) step,
  power_operator → korpelevich_method → (∀ k, γ k = step) → 0 < μ * step * D 0 ^^ (p - 2) < 1 →
  tends_to (λ k, INR k * D k ^^ (p - 2)) (1 / ((p - 2) * μ * step)).

(* row: none *)
Definition power_operator_meets_the_assumptions : Statement := ∀ vi : Problem,
  power_operator → α = (p - 2) / (p - 1) → L0 = 0 → L1 = (p - 1) * μ ^^ (1 / (p - 1)) →
  assumptions.

(** *** The improved steps *)

Section Improved.
  Context {vi : Problem}.

  Let θ := 1 / √2.
  Let η := θ / 2.

  Definition improved_korpelevich_step (n : R) :=
    1 / max{4 * μ, (L0 + L1 * ((1 + θ) * n) ^^ α) / θ}.

  Definition improved_popov_step (n d : R) :=
    if Rlt_dec α 1 then
      let B := ((1 + η) * n + L0 * d) / (1 - α) + (L1 * d) ^^ (1 / (1 - α)) in
      1 / max{4 * μ, (L0 + L1 * B ^^ α) / η}
    else 1 / max{4 * μ, (L0 + L1 * n) * exp (L1 * d + η) / η}.

  Definition improved_popov_floor {run : Run vi} :=
    improved_popov_step (C1 (√2 * R_ 1) (x_star 1)) (R_ 1).
End Improved.

(** The rates for p = 2 need this of the paper's steps and of the improved ones. *)

(* row: step-cap derived, formula: 4bd178227e03 *)
Definition step_cap_derived : Statement := ∀ vi : Problem, 0 < μ → ∀ n d,
  4 * μ * korpelevich_step n ≤ 1 ∧ 4 * μ * improved_korpelevich_step n ≤ 1 ∧
  4 * μ * popov_step n d ≤ 1 ∧ 4 * μ * improved_popov_step n d ≤ 1.

(* row: korpelevich-step improved, formula: 3a66339cec5a *)
Definition korpelevich_step_improved : Statement := ∀ (vi : Problem) (run : Run vi),
  closed_convex → smooth → 0 < μ → korpelevich_with improved_korpelevich_step →
  korpelevich_condition.

(* row: korpelevich-descent improved, formula: 7b485d1589c6 *)
Definition korpelevich_descent_improved : Statement := ∀ (vi : Problem) (run : Run vi),
  assumptions → korpelevich_with improved_korpelevich_step → korpelevich_descent.

(* row: korpelevich-floor improved, formula: a07e6ed47ed9 *)
Definition korpelevich_floor_improved : Statement := ∀ (vi : Problem) (run : Run vi),
  assumptions → korpelevich_with improved_korpelevich_step →
  ∀ k, 0 < korpelevich_floor improved_korpelevich_step ≤ γ k.

(* row: korpelevich-limit improved, formula: 0062be1a9049 *)
Definition korpelevich_limit_improved : Statement := ∀ (vi : Problem) (run : Run vi),
  complete → assumptions → korpelevich_with improved_korpelevich_step →
  both_converge_to_a_solution.

(* row: korpelevich-linear improved, formula: a7711aacd9eb *)
Definition korpelevich_linear_improved : Statement := ∀ (vi : Problem) (run : Run vi),
  assumptions → p = 2 → korpelevich_with improved_korpelevich_step →
  ∀ k, D (S k) ^ 2 ≤ (1 - μ * korpelevich_floor improved_korpelevich_step) * D k ^ 2.

(* row: korpelevich-rate improved, formula: 9dd6acd4f896 *)
Definition korpelevich_rate_improved : Statement := ∀ (vi : Problem) (run : Run vi),
  assumptions → 2 < p → korpelevich_with improved_korpelevich_step →
  tight_rate (korpelevich_floor improved_korpelevich_step).

(* row: popov-step improved, formula: 9aebeecef742 *)
Definition popov_step_improved : Statement := ∀ (vi : Problem) (run : Run vi),
  closed_convex → smooth → 0 < μ → popov_with improved_popov_step → popov_condition.

(* row: popov-descent improved, formula: 08208b2bd52d *)
Definition popov_descent_improved : Statement := ∀ (vi : Problem) (run : Run vi),
  closed_convex → smooth → 0 < μ → popov_with improved_popov_step → popov_descent.

(* row: popov-floor improved, formula: 7c5122e5a0e9 *)
Definition popov_floor_improved : Statement := ∀ (vi : Problem) (run : Run vi),
  assumptions → popov_with improved_popov_step →
  ∀ k, (1 <= k)%nat → 0 < improved_popov_floor ≤ γ k.

(* row: popov-limit improved, formula: 0a98d7bc9b44 *)
Definition popov_limit_improved : Statement := ∀ (vi : Problem) (run : Run vi),
  complete → assumptions → popov_with improved_popov_step → both_converge_to_a_solution.

(* row: popov-linear improved, formula: dc2b9bf12c26 *)
Definition popov_linear_improved : Statement := ∀ (vi : Problem) (run : Run vi),
  assumptions → p = 2 → popov_with improved_popov_step →
  ∀ k, (1 <= k)%nat → R_ (S k) ^ 2 ≤ (1 - μ * improved_popov_floor) * R_ k ^ 2.

(* row: popov-rate improved, formula: 0cec51e7fa9d *)
Definition popov_rate_improved : Statement := ∀ (vi : Problem) (run : Run vi),
  assumptions → 2 < p → popov_with improved_popov_step →
  popov_rate (tight_constant improved_popov_floor (R_ 1)).

(** ** The hypotheses can be met

    A theorem whose hypotheses contradict each other would be true and empty. These are not. *)

(** Each method has a run from every start, with each rule for its steps. *)

(* row: none *)
Definition runs_exist : Statement := ∀ (vi : Problem) (start : vector), U start →
  (∀ step, ∃ run : Run vi, x 0 = start ∧ korpelevich_with step) ∧
  (∀ step y0 γ0, U y0 → ∃ run : Run vi, x 0 = start ∧ y 0 = y0 ∧ γ 0 = γ0 ∧ popov_with step) ∧
  (∀ b : nat → R, (∀ k, 0 < b k) →
    (∃ run : Run vi, x 0 = start ∧ β = b ∧ projection_method ∧ clipped_steps) ∧
    (∃ run : Run vi, x 0 = start ∧ β = b ∧ projection_method ∧ normalized_steps) ∧
    (∃ run : Run vi, x 0 = start ∧ β = b ∧ korpelevich_method ∧ clipped_steps)).

(** The schedule of the paper's experiments, β_k = a/(b + k), meets the conditions of Theorem 4.1
    and of the corrected Theorem 7.1, so both methods converge with it. *)

(* row: none *)
Definition the_papers_schedule_converges : Statement := ∀ (vi : Problem) (run : Run vi) a b,
  complete → assumptions → 0 < a → 0 < b → (∀ k, β k = a / (b + INR k)) → clipped_steps →
  (projection_method → ∃ u, solution u ∧ converges x u) ∧
  (korpelevich_method → both_converge_to_a_solution).

(** The paper's operator meets all assumptions, with each choice of constants that our runs make:
    those of Proposition 2.5, any larger α up to 1, and any α in the linear case. *)

(* row: none *)
Definition example_meets_the_assumptions : Statement :=
  @complete plane ∧
  (∀ p, 2 < p → @assumptions (example p (example_α p) (example_L0 p) (example_L1 p))) ∧
  (∀ p α, 2 < p → example_α p ≤ α ≤ 1 →
    @assumptions (example p α (example_L0 p + example_L1 p) (example_L1 p))) ∧
  (∀ α, 0 < α ≤ 1 → @assumptions (example 2 α √2 0)).

(** So on that operator the iterates tend to 0 from every start, with no hypothesis left. *)

(* row: none *)
Definition example_converges : Statement := ∀ p, 2 < p →
  let vi := example p (example_α p) (example_L0 p) (example_L1 p) in ∀ run : Run vi,
  korpelevich_with korpelevich_step ∨ korpelevich_with improved_korpelevich_step ∨
  popov_with popov_step ∨ popov_with improved_popov_step →
  tends_to (λ k, ‖x k‖) 0.
