"""Well-known delay models, typed as their papers print them. Their values are only typical ones."""

TEXTS = {
    "Gurney's blowflies": """
        dN/dt = P N(t − τ) e^(−N(t − τ)/N0) − δ N(t); P = 8; N0 = 600; δ = 0.175; τ = 15; N(0) = 100
    """,
    "Lasota–Wazewska": "n'(t) = −σ n(t) + ρ e^{−γ n(t − h)}; σ = 0.4 day⁻¹; ρ = 1.2; γ = 2; h = 6 days; n(0) = 1",
    "Mackey–Glass respiration": """
        dx/dt = λ − α V_m x x(t − τ)^n/(θ^n + x(t − τ)^n)
        λ = 6; α = 0.0214; V_m = 80; θ = 48; n = 15; τ = 0.25 min; x(0) = 39
    """,
    "Cooke's vector disease": "y' = b y(t − T)[1 − y(t)] − c y(t); b = 0.5; c = 1/5; T = 10; y(0) = 0.01",
    "Wangersky–Cunningham": """
        dN/dt = r N (1 − N/K) − a N P
        dP/dt = e a N(t − τ) P(t − τ) − m P
        r = 1; K = 1e4; a = 2.5e-4; e = 0.3; m = 0.2; τ = 2; N(0) = 5000; P(0) = 100
    """,
    "Aiello–Freedman": """
        x' = α y − γ x − α e^(−γ τ) y(t − τ); y' = α e^(−γ τ) y(t − τ) − β y²
        α = 2; γ = 0.1; β = 0.5; τ = 3; x(0) = 5; y(0) = 1
    """,
    "Nelson's HIV": """
        dT/dt = s − d T − (1 − η) k V T
        dI/dt = (1 − η) k T(t − τ) V(t − τ) exp(−m τ) − δ I
        dV/dt = N δ I − c V
        s = 10; d = 0.03; k = 3.43 × 10⁻⁵; η = 0.3; m = 0.05; τ = 1; δ = 0.5; N = 480; c = 3
        T(0) = 180; I(0) = 2; V(0) = 1.34·10^2
    """,
    "Marchuk's immune response": """
        V' = (h1 − h2 F) V; C' = ξ h3 F(t − τ) V(t − τ) − h5 (C − 1); F' = h4 (C − F) − h8 F V; m' = h6 V − h7 m
        ξ = if(m <= 0.1, 1, (10/9)(1 − m))
        h1 = 2; h2 = 0.8; h3 = 1e4; h4 = 0.17; h5 = 0.5; h6 = 10; h7 = 0.12; h8 = 8; τ = 0.5
        history V = max(0, 1e-6 + t); C(0) = 1; F(0) = 1; m(0) = 0
    """,
    "seasonal SEIR": """
        S' = μ (1 − S) − β S I; E' = β S I − (σ + μ) E; I' = σ E − (γ + μ) I
        β = β0 (1 + β1 cos(2 π t)); β0 = R0 γ
        R0 = 17; β1 = 0.08; μ = 1/50; σ = 365/8; γ = 365/5; S(0) = 0.06; E(0) = 1E-3; I(0) = 2.5E-4
    """,
    "Monk's Hes1": """
        dm/dt = α/(1 + (p(t − τ)/p0)^n) − μ_m m; dp/dt = m − μ_p p
        α = 1; p0 = 100; n = 5; μ_m = ln(2)/24.1; μ_p = 0.031; τ = 18.5 min; m(0) = 3; p(0) = 100
    """,
    "Lewis's clock": """
        p' = a m(t − T_p) − b p; m' = k/(1 + p(t − T_m)²/p0²) − c m
        a = 4.5; b = 0.23; c = 0.23; k = 33; p0 = 40; T_p = 2.8; T_m = 12.0; p(0) = m(0) = 0
    """,
    "Wilson–Cowan": """
        E' = −E + f(16 E(t − τ) − 12 I(t − τ) + P); I' = −I + f(15 E(t − τ) − 3 I(t − τ))
        f(x) = 1/(1 + e^(−a (x − θ))); a = 1.3; θ = 4; P = 1.25; τ = 0.1; E(0) = 0.1; I(0) = 0.05
    """,
    "Longtin's pupil": "A' = −α A + c θ^n/(θ^n + A^n(t − τ)); α = 3.21; c = 200; θ = 50; n = 10; τ = 300e-3; A(0) = 40",
    "Li's insulin": """
        G' = G_in − f2(G) − a G I + R_g/(1 + exp(0.29 (I(t − τ2)/3 − 26)))
        I' = R_m/(1 + exp((2000 − G(t − τ1)/10)/300)) − d_i I
        f2(G) = 72 (1 − exp(−G/1440))
        G_in = 108; a = 9e-5; R_g = 180; R_m = 210; d_i = 0.06; τ1 = 7; τ2 = 12; G(0) = 1e4; I(0) = 90
    """,
    "Lang–Kobayashi": """
        E' = N E + η E(t − τ) cos(φ − φ(t − τ) + C); φ' = α N − η E(t − τ)/E sin(φ − φ(t − τ) + C)
        T N' = P − N − (1 + 2N) E²
        η = 0.005; τ = 100; C = π/2; α = 3; T = 1000; P = 1; E(0) = 1; φ(0) = 0; N(0) = 0
    """,
    "Tziperman's El Niño": """
        dh/dt = a tanh(κ h(t − τ1)) − b tanh(κ h(t − τ2)) + c cos(2π t)
        a = 2.02; b = 3.03; c = 2.64; κ = 1.2; τ1 = 0.0958; τ2 = 0.4792; h(0) = 1
    """,
    "Misra's TCP": """
        W' = 1/R − W(t) W(t − R)/(2R) K q(t − R); q' = N W/R − C
        R = 0.25 seconds; K = 1e-5; N = 60; C = 3750; W(0) = 15; q(0) = 175
    """,
    "Kalecki's cycle": "K' = a K(t − θ) − b K(t − 2θ) + I0 sin(ω (t − t0)); ω = 2π/T; T = 10; t0 = 1; a = 0.9; b = 1; "
    "θ = 0.6; I0 = 0.1; K(0) = 1",
    "Minorsky's ship": """
        y'' + 2ζ ω y' + ω² y = −q y'(t − τ) + ε y'(t − τ)³; ζ = 0.05; ω = 1; q = 0.3; ε = 0.1; τ = 3; y(0) = 0.1
    """,
    "Bando's cars": """
        h' = v0 − v; v' = a [V(h(t − τ)) − v]; V(x) = tanh(x − 2) + tanh 2
        v0 = 1; a = 1; τ = 0.4; h(0) = 2.1; v(0) = 0.9
    """,
    "Pyragas's control": """
        x' = −y − z; y' = x + a y + K [y(t − τ) − y(t)] step(t − 100); z' = b + z (x − c)
        a = b = 0.2; c = 5.7; K = 0.2; τ = 5.9; x(0) = y(0) = z(0) = 1
    """,
    "an incubation period": """
        S' = −F; I' = k(F) − I/D; F = R0/D S I/N; k ~ lognormal(meanlog = 1.62, sdlog = 0.42)
        R0 = 2.5; D = 5 days; N = 6.7 × 10^7; S(0) = N − 100; I(0) = 100; history F = 0
        at 30,60,90: S *= 0.9
    """,
}
