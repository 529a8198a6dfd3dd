// prototype
import { type Job, OUTCOME, type Solution } from "./backend.ts";
import { Linearise } from "./linearise.ts";
import { multiply, multiplyTransposed } from "./products.ts";
import { select } from "./select.ts";
import { Shoot } from "./shoot.ts";
import { TUNING } from "./tuning.ts";
import { clear, Work } from "./work.ts";
const X = globalThis.X;
export class Fast {
  constructor(model) {
    const w = this.work = new Work(model);
    this.shoot = new Shoot(w); this.lin = new Linearise(w);
    this.ease = w.perNode(); this.centre = w.perNode(); this.stride = w.perInterval(); this.pred = w.perInterval(); this.old = w.perInterval();
    this.tmp = w.perNode(); this.oldPull = w.perNode(); this.sy = w.perNode(); this.ss = w.perNode();
    this.g0 = new Float64Array(w.width+1);
  }
  strides() {
    const w = this.work, {states, controls, width, columns, rows} = w, tmp = this.tmp, ease = this.ease;
    clear(tmp);
    for (let k=0;k<w.intervals;k++){ const b=w.block[k];
      for (let r=0;r<rows;r++){ let s = r<states? ease[k+1][r]:0;
        for (let j=0;j<width;j++) s+= b[r*columns+j]**2*ease[k][j];
        for (let j=states;j<width;j++) s+= b[r*columns+controls+j]**2*ease[k+1][j];
        const v = this.stride[k][r] = 1/Math.sqrt(s+1e-6);
        if (r<states) tmp[k+1][r]+=v;
        for (let j=0;j<width;j++) tmp[k][j]+= Math.abs(b[r*columns+j])*v;
        for (let j=states;j<width;j++) tmp[k+1][j]+= Math.abs(b[r*columns+controls+j])*v;
      }}
    for (let k=0;k<w.intervals;k++){ const b=w.block[k];
      for (let r=0;r<rows;r++){ let s = r<states? ease[k+1][r]*tmp[k+1][r]:0;
        for (let j=0;j<width;j++) s+= Math.abs(b[r*columns+j])*ease[k][j]*tmp[k][j];
        for (let j=states;j<width;j++) s+= Math.abs(b[r*columns+controls+j])*ease[k+1][j]*tmp[k+1][j];
        this.stride[k][r] *= (X.over??1.3)/(s+1e-3);
      }}
  }
  primal(W) {
    const w = this.work, z = w.node;
    for (let k=0;k<w.nodes;k++){ const p=w.point[k], c=this.centre[k], e=this.ease[k], pull=w.pull[k], d=w.step[k];
      for (let j=0;j<w.width;j++) z[j]=p[j]+c[j]-e[j]*pull[j]/W;
      w.project(k,z);
      for (let j=0;j<w.width;j++) d[j]=z[j]-p[j];
    }
  }
  inner(W, nu, eta, floor) {
    const w = this.work, {rows, states} = w; let t=0;
    for (let k=0;k<w.intervals;k++) w.lead[k].set(w.dual[k]);
    const cap = (X.cap??30)*w.nodes;
    for (let it=1;;it++){
      multiplyTransposed(w,w.lead,w.pull);
      this.primal(W);
      const beta = t/(t+(X.fa??3)); t++;
      let res=0, dot=0, sat=0;
      for (let k=0;k<w.intervals;k++){ const r=this.pred[k], v=w.value[k], du=w.dual[k], le=w.lead[k], st=this.stride[k];
        multiply(w,k,w.step,r);
        for (let i=0;i<rows;i++){ r[i]+=v[i];
          const n=Math.min(nu,Math.max(i<states?-nu:0, le[i]+W*st[i]*r[i]));
          const g=(n-le[i])/(W*st[i]); res+=g*g*(X.wres? st[i]:1); dot+=g*(n-du[i]); if (Math.abs(n)>=nu) sat++;
          le[i]=n+beta*(n-du[i]); du[i]=n; }
      }
      if (it%TUNING.check===0){
        let dd=0; for (const d of w.step) for (let j=0;j<d.length;j++) dd+=d[j]*d[j];
        this.sat=sat; this.res=Math.sqrt(res);
        const horizon=Math.max(t,(X.hz??5)*w.nodes); const err=Math.max(this.res*w.nodes*(X.rw??0.5), Math.sqrt(2*Math.abs(dot)*horizon*horizon/t/W)*(X.gw??1));
        if (!(err>Math.max(eta*Math.sqrt(dd), floor)) || it>=cap) return it;
        if (dot<0) t=0;
      }
    }
  }
  solve(job, log) {
    const w = this.work, S = w.settings.fast, N=w.nodes, {rows, states, width} = w;
    w.begin(job); this.shoot.run();
    let W=(X.w0??3)/N, nu=X.nu??S.penalty, inner=0, it=0, run=0, finishing=false, outcome=OUTCOME.iterationLimit, stall=0, bestTheta=Infinity;
    const feas=(X.feas??S.feasibility)*job.strictness, tol=X.tol??S.tolerance;
    const node=w.node;
    for (let k=0;k<N;k++){ const e=this.ease[k].fill(1); for(let j=0;j<states;j++) e[j]=X.ex??1; e[width-1]=X.es??1; for(let j=states;j<width-1;j++) e[j]=X.eu??1;
      if (k==0||k==N-1){ node.fill(NaN); (k?w.functions.pinLast:w.functions.pinFirst)(node,job.constants,node); for(let j=0;j<width;j++) if(node[j]===node[j]) e[j]=0; } }
    const sq=(v)=>{let s=0; for (const r of v) for(let i=0;i<rows;i++) s+=(i<states?r[i]:Math.max(0,r[i]))**2; return s;};
    let Wb=W, Gs=1;
    while (it<(X.maxit??S.max_iterations)) { it++;
      { let mean=0; for(let k=0;k<N;k++) mean+=w.point[k][width-1]/N;
        for(let k=0;k<N;k++){ const rel=Math.max(0.05,w.point[k][width-1]/mean); this.ease[k][width-1]=(X.es??1)*mean*mean*rel**(X.ps??0); for(let j=states;j<width-1;j++) this.ease[k][j]=(X.eu??1)/rel**(X.pu??0); } }
      select(w); this.lin.run(); this.strides();
      const beta = finishing?0:Math.min(X.bmax??0.8, run/(run+(X.ba??3)));
      for (let k=0;k<N;k++) for(let j=0;j<width;j++){ this.tmp[k][j]=w.step[k][j]; this.centre[k][j]=beta*w.step[k][j]-(k==N-1?this.ease[k][j]*w.cost[1+j]/W:0);}
      const n=this.inner(W,nu,finishing?X.etaf??0.1:X.eta??0.3,feas*(X.fl??3)); inner+=n;
      let dd=0, gg=0, gd=0, dmax=0;
      for (let k=0;k<N;k++) for(let j=0;j<width;j++){ const e=this.ease[k][j]; if(!e) continue; const d=w.step[k][j], g=d-beta*this.tmp[k][j]; dd+=d*d/e; gg+=g*g/e; gd+=g*d/e; dmax=Math.max(dmax,Math.abs(d)); }
      for (let k=0;k<w.intervals;k++) this.old[k].set(w.value[k]);
      this.g0.set(w.cost); const th0=sq(w.value);
      let alpha=Math.min(1,(X.dmax??1)/dmax), strain, th, curv, tries=0;
      for (let k=0;k<N;k++) for(let j=0;j<width;j++){ w.step[k][j]*=alpha; w.point[k][j]+=w.step[k][j]; }
      for(;;){
        this.shoot.run(); th=sq(w.value);
        let q=w.cost[0]-this.g0[0], e2=0; for(let j=0;j<width;j++) q-=this.g0[1+j]*w.step[N-1][j];
        for (let k=0;k<w.intervals;k++) for(let i=0;i<rows;i++){ const e=w.value[k][i]-this.old[k][i]-alpha*(this.pred[k][i]-this.old[k][i]); q+=w.dual[k][i]*e; if (i<states||w.dual[k][i]>0) e2+=e*e; }
        const D=alpha*alpha*dd+1e-10;
        curv=2*q/(W*D); strain=N*Math.sqrt(e2/D);
        const bad=!(curv<(X.rc??6)) || !(strain<(X.rs??3) || th<th0);
        if (!bad||tries++>8) break;
        alpha/=2; for (let k=0;k<N;k++) for(let j=0;j<width;j++){ w.step[k][j]/=2; w.point[k][j]-=w.step[k][j]; }
      }
      let defect=0, viol=-1;
      for (let k=0;k<w.intervals;k++){ for(let i=0;i<w.firstSlot;i++) defect=Math.max(defect,i<states?Math.abs(w.value[k][i]):w.value[k][i]); for (const s of w.samples[k]) viol=Math.max(viol,s); }
      const size=Math.min(1,Math.max(0.05,Math.abs(w.cost[0])));
      const G=W*Math.sqrt(gg*N)/size;
      log?.(`${it} n=${n} f=${w.cost[0].toFixed(5)} W=${(W*N).toPrecision(3)} b=${beta.toFixed(2)} a=${alpha.toFixed(2)} d=${Math.sqrt(dd/N).toExponential(1)} G=${G.toExponential(1)} def=${defect.toExponential(1)} viol=${viol.toExponential(1)} res=${this.res.toExponential(1)} curv=${curv.toFixed(2)} str=${strain.toFixed(2)} sat=${this.sat} nu=${nu} lam=${Math.max(...w.dual.map(d=>Math.max(...d.map(Math.abs)))).toFixed(2)} act=${w.dual.reduce((s,d)=>s+d.slice(w.firstSlot).filter(x=>x>0).length,0)}${finishing?" F":""}`);
      if (!(th+w.cost[0]<1e30)) { outcome=OUTCOME.numericalError; break; }
      const feasible=defect<=feas && viol<=0.25*S.limit_tolerance*job.strictness;
      if (!finishing && Math.max(G,Gs/2)<=tol && !this.sat) finishing=true; Gs=G;
      if (finishing && feasible) { outcome=OUTCOME.converged; break; }
      if (this.sat) { if (th<0.8*bestTheta) {bestTheta=th; stall=0;} else if (++stall>=4) { if (nu>2000){outcome=OUTCOME.infeasible; break;} nu*=10; stall=0; bestTheta=Infinity; finishing=false; } }
      run = (gd<0||alpha<1)?0:run+1;
      if (finishing) W*=X.wf??2;
      else {
        const load=Math.max(curv/(X.tc??1), strain/(X.ts??1), dmax/(X.td??0.7));
        W*= Math.min(X.up??3, Math.max(X.down??0.7, Math.pow(Math.max(load,1e-9),X.pw??0.7)))*(tries?1.5:1);
        W=Math.max(W,(X.wmin??0.02)/N);
      }
    }
    const trajectory=new Float64Array(N*width); w.point.forEach((p,k)=>trajectory.set(p,k*width));
    return {outcome, iterations:it, innerIterations:inner, trajectory};
  }
}
